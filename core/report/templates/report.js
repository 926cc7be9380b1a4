"use strict";

// Without scripts the pages simply follow one another.
document.body.classList.add("paged");

function showPage() {
  const pages = [...document.querySelectorAll(".page")];
  const current = pages.find((page) => "#" + page.id === location.hash) || pages[0];
  pages.forEach((page) => page.classList.toggle("current", page === current));
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === "#" + current.id) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  scrollTo(0, 0);
}
addEventListener("hashchange", showPage);
showPage();

addEventListener("keydown", (event) => {
  const relation = { ArrowLeft: "prev", ArrowRight: "next" }[event.key];
  if (relation && !(event.altKey || event.ctrlKey || event.metaKey || event.shiftKey)) {
    document.querySelector(`.current a[rel=${relation}]`)?.click();
  }
});

const naturally = new Intl.Collator("en", { numeric: true }).compare;
const numberIn = (cell) => Number(cell.dataset.number.replace("inf", "Infinity"));

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const rows = [...body.rows].sort((...pair) => {
    const [a, b] = pair.map((row) => row.cells[heading.cellIndex]);
    const [aMissing, bMissing] = [a, b].map((cell) => cell.classList.contains("missing"));
    if (aMissing || bMissing) return aMissing - bMissing; // last in both directions
    return sign * ("number" in a.dataset ? numberIn(a) - numberIn(b) : naturally(a.textContent, b.textContent));
  });
  body.append(...rows);
}
for (const heading of document.querySelectorAll(".sortable th[scope=col]")) {
  heading.addEventListener("click", () => sortBy(heading));
}
