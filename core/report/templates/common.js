"use strict";
// What all pages share: building elements, numbers as people read them, and moving between pages.

/** An element. Children that are strings become text, so a user's name is never read as markup. */
function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) made.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat(Infinity)) if (child != null && child !== false && child !== "") made.append(child);
  return made;
}

const dataIn = (script) => JSON.parse(script.textContent);
const naturally = new Intl.Collator("en", { numeric: true }).compare;
const grouped = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
const withUnit = (column) => (column.unit ? `${column.label} (${column.unit})` : column.label);

function formatted(value, whole = false) {
  if (value == null) return "NaN";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return String(value);
  const size = Math.abs(value);
  if (whole || size === 0 || (size >= 99.95 && size < 1e12)) return grouped(value);
  return size < 1e-4 ? value.toExponential(2) : value.toPrecision(3);
}

/** Missing values come last in both directions. */
function compared(a, b, sign) {
  if (a == null || b == null) return (a == null) - (b == null);
  return sign * (typeof a === "string" || typeof b === "string" ? naturally(String(a), String(b)) : a - b);
}

/** The colour of a unit's first type; grey if it has none. */
function typeColour(unit, types, palette) {
  const place = types.findIndex((type) => unit.types.get(type));
  return place < 0 ? "#9aa3af" : palette.lines[place % palette.lines.length];
}

function dot(colour) {
  const made = element("span", { class: "dot", "aria-hidden": "true" });
  made.style.background = colour;
  return made;
}

/** Links a set's units to it, and gives each a look-up of its values and types. */
function unitsOf(set) {
  const places = new Map(set.columns.map((column, place) => [column.key, place]));
  const sections = new Map(set.sections.flatMap((section, number) => section.columns.map((place) => [place, number])));
  for (const unit of set.units) {
    unit.set = set;
    unit.types = new Map(set.types.map((type, place) => [type, unit.flags[place]]));
    unit.get = (key) => unit.values[places.get(key)];
    unit.reason = (key) => unit.parts.find((part) => part.section === sections.get(places.get(key)))?.reason;
    unit.anchor = "#" + new URLSearchParams({ unit: unit.name, ...(set.sorting ? { sorting: set.sorting } : {}) });
  }
  return set.units;
}

const scrolled = new Map();

/** Shows one page, where it was left. */
function showPage(id) {
  const pages = [...document.querySelectorAll(".page")];
  const before = pages.find((page) => page.classList.contains("current"));
  const current = pages.find((page) => page.id === id) || pages[0];
  if (before && before !== current) scrolled.set(before, scrollY);
  pages.forEach((page) => page.classList.toggle("current", page === current));
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === "#" + current.id) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  if (before !== current) scrollTo(0, current.id === "unit" ? 0 : scrolled.get(current) || 0);
}

// Without scripts the pages simply follow one another.
document.body.classList.add("paged");
history.scrollRestoration = "manual";
