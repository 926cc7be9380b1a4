// A unit's page: a card that fits one screen, and below it each analysis, which unfolds on demand.

const unfolded = new Set(); // titles of sections, which stay open from unit to unit

function valuesTable(unit, places) {
  return element("table", { class: "values" }, places.map((place) => {
    const column = unit.set.columns[place], value = unit.values[place];
    const hint = value == null ? unit.reason(column.key) || "Not analysed" : null;
    return element("tr", { title: hint || column.description },
      element("th", { scope: "row" }, column.label),
      element("td", { class: hint && "missing" }, formatted(value, column.whole)),
      element("td", {}, column.unit));
  }));
}

function sectionOf(unit, part, plots) {
  const { title, subtitle, columns } = unit.set.sections[part.section];
  const headline = columns.filter((place) => unit.set.columns[place].summary && unit.values[place] != null).slice(0, 4)
    .map((place) => {
      const column = unit.set.columns[place];
      return `${column.label} ${formatted(unit.values[place], column.whole)} ${column.unit}`.trim();
    });
  const count = part.pictures?.length;
  const about = [subtitle, ...headline, part.objection && "significant, but not of this type", count && `${count} figure${count > 1 ? "s" : ""}`];
  const details = element("details", { class: "card section" },
    element("summary", {}, element("b", {}, title), element("span", {}, about.filter(Boolean).join(" · ") || part.reason)));
  const fill = () => {
    if (details.children.length > 1) return;
    const rows = Math.ceil(columns.length / Math.ceil(columns.length / 10));
    const tables = [];
    for (let first = 0; first < columns.length; first += rows) tables.push(valuesTable(unit, columns.slice(first, first + rows)));
    details.append(element("div", {},
      [part.objection, part.reason].map((words) => words && element("p", { class: "notice" }, words)),
      element("div", { class: "panels" },
        (part.plots || []).map((plot) => plots.figure(plot)),
        (part.pictures || []).map((picture) => element("figure", { class: "picture" }, image(picture),
          element("figcaption", {}, element("b", {}, `${picture.title}.`), ` ${picture.caption}`))),
        tables)));
  };
  details.open = unfolded.has(title) || !unit.parts.some((other) => other.plots?.some((plot) => plot.card));
  if (details.open) fill();
  details.firstChild.addEventListener("click", () => {
    unfolded[details.open ? "delete" : "add"](title);
    fill();
  });
  return details;
}

/** The arrows follow the explorer's filter and order. */
function cardOf(unit, explorer) {
  const { plots, types } = explorer, { columns, sorting } = unit.set;
  const among = explorer.shown.includes(unit) ? explorer.shown : explorer.units, place = among.indexOf(unit);
  const step = (other, rel, words) => other && element("a", { rel, href: other.href }, words.replace("*", () => other.name));
  const about = columns.flatMap((column, at) =>
    column.group || unit.values[at] == null ? [] : [`${column.label} ${formatted(unit.values[at], column.whole)} ${column.unit}`.trim()]);
  const numbers = columns.flatMap((column, at) => (column.card ? [at] : []));
  const views = plotsOf(unit);
  return [
    element("header", {},
      element("h1", { tabindex: -1 }, unit.name),
      types.length > 0 && element("span", { class: "badge" }, dot(typeColour(unit, types, plots.palette)),
        !unit.type ? "not judged" : hasType(unit, NO_TYPE) ? "no type" : unit.type),
      element("span", { class: "quiet" }, [...about.slice(0, 6), sorting && `sorting ${sorting}`].filter(Boolean).join(" · ")),
      element("span", { class: "steps" }, step(among[place - 1], "prev", "← *"),
        element("span", { class: "quiet" }, `${place + 1} of ${among.length}`), step(among[place + 1], "next", "* →"))),
    unit.explanation && element("p", { class: "explanation" }, unit.explanation),
    unit.caveats && element("p", { class: "notice" }, `On this card: ${unit.caveats.join(". ")}.`),
    views.length + numbers.length > 0 && element("div", { class: "card unit-card" },
      element("div", { class: "views" }, views.map((plot) => plots.figure(plot))), valuesTable(unit, numbers)),
    ...unit.parts.map((part) => sectionOf(unit, part, plots)),
    !unit.parts.length && element("p", {}, "No result is stored for this unit."),
  ];
}
