// A session's page.

const data = dataIn(document.getElementById("data"));
const plots = new Plots(data.palette, data.paths);
const explorers = data.sets.map((set, place) => {
  const units = unitsOf(set);
  for (const unit of units) unit.href = unit.anchor;
  const explorer = new Explorer(units, set.columns, plots), home = document.querySelector(`[data-set="${place}"]`);
  (place ? home : document.getElementById("counts")).append(explorer.counts);
  home.append(explorer.element);
  explorer.update();
  return explorer;
});
if (data.path) document.getElementById("path").append(plots.figure(data.path, 220, 190));
data.blocks.forEach((ofBlock, place) => {
  document.querySelector(`[data-block="${place}"]`)?.prepend(...ofBlock.map((plot) => plots.figure(plot, 340, 240)));
});

let lastUnit = null;

function route() {
  const asked = new URLSearchParams(location.hash.slice(1)), page = document.getElementById("unit");
  const explorer = explorers[data.sets.findIndex((set) => set.sorting === asked.get("sorting"))];
  const unit = explorer?.units.find((one) => one.name === asked.get("unit"));
  if (unit) plots.fill(page, cardOf(unit, explorer));
  showPage(unit ? "unit" : location.hash.slice(1));
  if (unit) {
    plots.drawWithin(page);
    page.querySelector("h1").focus({ preventScroll: true });
  } else if (lastUnit) { // the keyboard goes on from the unit that was open
    [...document.querySelectorAll(".current a")].find((link) => link.getAttribute("href") === lastUnit.href)?.focus();
  }
  lastUnit = unit;
}
addEventListener("hashchange", route);
addEventListener("beforeprint", () => plots.drawWithin(document.querySelector(".current")));
route();

addEventListener("keydown", (event) => {
  if (!lastUnit || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
  const relation = { ArrowLeft: "prev", ArrowRight: "next" }[event.key];
  if (relation) document.querySelector(`#unit a[rel=${relation}]`)?.click();
  if (event.key === "Escape") location.hash = "#overview";
});

/** Sorts one of the results' own tables, which are in the page as HTML. */
function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const value = (row) => {
    const cell = row.cells[heading.cellIndex];
    if (cell.classList.contains("missing")) return null;
    return "number" in cell.dataset ? Number(cell.dataset.number.replace("inf", "Infinity")) : cell.textContent;
  };
  body.append(...[...body.rows].sort((a, b) => compared(value(a), value(b), sign)));
}
for (const heading of document.querySelectorAll(".sortable th")) heading.addEventListener("click", () => sortBy(heading));
