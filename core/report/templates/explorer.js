// The counts of types, and a gallery, table and scatter plot of the units that pass one filter, in one order.

const AT_ONCE = { Gallery: 500, Table: 200 };
const NO_TYPE = "No type";
const plotsOf = (unit) => unit.parts.flatMap((part) => (part.plots || []).filter((plot) => plot.card));
const overviewsOf = (unit) => unit.parts.flatMap((part) => (part.pictures || []).filter((picture) => picture.overview));
const nameOf = (unit) => (unit.href ? element("a", { href: unit.href }, unit.name) : unit.name);

/** True or false, or null if the unit was not judged. */
function hasType(unit, type) {
  if (type !== NO_TYPE) return unit.types.get(type) ?? null;
  const flags = [...unit.types.values()].filter((flag) => flag != null);
  return flags.length ? !flags.includes(true) : null;
}

class Explorer {
  /** Each unit has get(key) for the columns' values, and an href if it can be opened. */
  constructor(units, columns, plots) {
    Object.assign(this, { units, columns, plots, shown: units, type: null, order: null, sign: 1 });
    this.types = [...new Set(units.flatMap((unit) => [...unit.types.keys()]))];
    this.numeric = columns.filter((column) => units.some((unit) => typeof unit.get(column.key) === "number"));
    this.texts = columns.filter((column) => units.some((unit) => typeof unit.get(column.key) === "string"));
    const update = () => this.update();

    const titles = new Set(units.flatMap((unit) => [...plotsOf(unit), ...overviewsOf(unit)].map((one) => one.title)));
    this.picture = element("select", { onchange: update }, [...titles].map((title) => element("option", { value: title }, title)));
    this.picture.value = units.find((unit) => unit.tile)?.tile ?? [...titles][0];
    this.search = element("input", { type: "search", placeholder: "Name, type or text", oninput: update });
    this.limited = columnMenu(this.numeric, update, "any column");
    this.limits = [0, 1].map(() => element("input", { type: "number", step: "any", oninput: update }));
    this.sorter = columnMenu(this.numeric, () => this.sort(this.sorter.value || null, -1), "as recorded");
    this.everything = element("input", { type: "checkbox", onchange: update });
    this.count = element("span", { class: "count", role: "status" });
    this.scatter = new Scatter(this);
    this.body = element("div");

    const tabs = [...(titles.size ? ["Gallery"] : []), "Table", "Scatter"];
    this.tab = tabs[0];
    this.tabs = tabs.map((name) => element("button", { type: "button", onclick: () => { this.tab = name; update(); } }, name));
    this.extras = {
      Gallery: element("span", {}, field("Show", this.picture), field("Highest first", this.sorter)),
      Table: element("label", {}, this.everything, "All columns"),
    };
    this.counts = element("div", { class: "types" }, this.types.length > 0 && [...this.types, NO_TYPE].map((type) => this.typeButton(type)));
    this.element = element("div", { class: "explorer" },
      element("div", { class: "controls" }, element("span", { class: "tabs" }, this.tabs), Object.values(this.extras), this.count),
      element("div", { class: "controls" }, field("Find", this.search), field("Where", this.limited),
        field("from", this.limits[0]), field("to", this.limits[1])),
      this.body);
    addEventListener("beforeprint", () => {
      if (this.element.offsetParent) this.draw(Infinity);
    });
  }

  typeButton(type) {
    const flags = this.units.map((unit) => hasType(unit, type)).filter((flag) => flag != null);
    const onclick = () => { this.type = this.type === type ? null : type; this.update(); };
    const colour = typeColour({ types: new Map([[type, true]]) }, this.types, this.plots.palette);
    return element("button", { type: "button", class: "card", "data-type": type, onclick },
      element("span", {}, dot(colour), type),
      element("b", {}, flags.length ? grouped(flags.filter(Boolean).length) : "–"),
      element("small", {}, flags.length ? `of ${grouped(flags.length)} judged` : "not judged"));
  }

  sort(key, sign) {
    Object.assign(this, { order: key, sign });
    this.sorter.value = sign < 0 && this.numeric.some((column) => column.key === key) ? key : "";
    this.update();
  }

  passes(unit, words, low, high) {
    if (this.type && !hasType(unit, this.type)) return false;
    if (this.limited.value && !(Number.isNaN(low) && Number.isNaN(high))) {
      const value = unit.get(this.limited.value);
      if (typeof value !== "number" || value < low || value > high) return false;
    }
    if (!words.length) return true;
    unit.text ??= [unit.name, unit.type, ...this.texts.map((column) => unit.get(column.key))].join("\n").toLowerCase();
    return words.every((word) => unit.text.includes(word));
  }

  update() {
    const words = this.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const [low, high] = this.limits.map((input) => input.valueAsNumber);
    this.shown = this.units.filter((unit) => this.passes(unit, words, low, high));
    const value = (unit) => (this.order === "" ? unit.name : unit.get(this.order));
    if (this.order !== null) this.shown.sort((a, b) => compared(value(a), value(b), this.sign));
    for (const input of this.limits) input.disabled = !this.limited.value;
    for (const button of this.tabs) button.setAttribute("aria-pressed", button.textContent === this.tab);
    for (const button of this.counts.children) button.setAttribute("aria-pressed", button.dataset.type === this.type);
    for (const [tab, controls] of Object.entries(this.extras)) controls.hidden = tab !== this.tab;
    this.count.textContent = `${grouped(this.shown.length)} of ${grouped(this.units.length)} units`;
    this.draw(AT_ONCE[this.tab]);
  }

  draw(most) {
    if (this.tab === "Scatter") {
      if (!this.scatter.element.isConnected) this.plots.fill(this.body, this.scatter.element);
      return this.scatter.draw();
    }
    const units = this.shown.slice(0, most), left = this.shown.length - units.length;
    const more = () => {
      this.draw(most + 2 * AT_ONCE[this.tab]);
      this.body.querySelectorAll(".gallery > a, tbody a")[units.length]?.focus();
    };
    const scrolledBy = this.body.querySelector(".scroll")?.scrollLeft ?? 0;
    this.plots.fill(this.body, this.tab === "Gallery" ? this.gallery(units) : this.table(units),
      !units.length && element("p", { class: "quiet" }, "No unit passes the filter."),
      left > 0 && element("button", { type: "button", class: "more", onclick: more }, `Show more (${grouped(left)} left)`));
    this.body.querySelector(".scroll")?.scrollTo(scrolledBy, 0);
  }

  gallery(units) {
    const isChosen = (one) => one.title === this.picture.value;
    const ordering = this.numeric.find((column) => column.key === this.order);
    return element("div", { class: "gallery" }, units.map((unit) => {
      const plot = plotsOf(unit).find(isChosen), picture = overviewsOf(unit).find(isChosen);
      const note = ordering ? `${ordering.label} ${formatted(unit.get(ordering.key), ordering.whole)} ${ordering.unit}` : plot?.note;
      return element(unit.href ? "a" : "div", { class: "card tile", href: unit.href, title: unit.explanation },
        unit.session && element("small", {}, unit.session),
        element("b", {}, unit.name),
        this.types.length > 0 && element("span", { class: "type" }, dot(typeColour(unit, this.types, this.plots.palette)), unit.type || "not judged"),
        plot ? this.plots.canvas(plot, 160, 150, true) : picture ? image(picture) : element("span", { class: "empty" }, "Nothing to draw"),
        element("small", {}, note));
    }));
  }

  table(units) {
    const columns = this.columns.filter((column) => column.summary || this.everything.checked || column.key === this.order);
    const groups = [{ name: "", span: 1 }];
    for (const column of columns) {
      if (groups.at(-1).name === column.group) groups.at(-1).span++;
      else groups.push({ name: column.group, span: 1 });
    }
    const heading = (column, place) => {
      const direction = this.order === column.key && (this.sign > 0 ? "ascending" : "descending");
      const onclick = () => {
        this.sort(column.key, direction === "ascending" ? -1 : 1);
        this.body.querySelectorAll("th button")[place]?.focus({ preventScroll: true });
      };
      return element("th", { scope: "col", title: column.description, "aria-sort": direction },
        element("button", { type: "button", onclick }, column.label, element("small", {}, column.unit)));
    };
    const cell = (unit, column) => {
      const value = unit.get(column.key);
      if (value != null) return element("td", {}, formatted(value, column.whole));
      const reason = unit.reason(column.key);
      return element("td", { class: "missing", title: reason || "Not analysed" }, reason ? "NaN" : "–");
    };
    return element("div", { class: "card scroll units" }, element("table", {},
      element("thead", {},
        element("tr", { class: "groups" }, groups.map(({ name, span }) => element("th", { colspan: span, class: name ? "named" : null }, name))),
        element("tr", {}, [{ key: "", label: "Unit" }, ...columns].map(heading))),
      element("tbody", {}, units.map((unit) => element("tr", {}, element("td", {}, nameOf(unit)), columns.map((column) => cell(unit, column)))))));
  }
}
