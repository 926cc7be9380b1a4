// One column against another, a point per unit. A click or Enter opens the unit.

/** A menu of columns, in groups by their analysis. */
function columnMenu(columns, onchange, first = null) {
  const groups = new Map();
  for (const column of columns) groups.set(column.group, [...(groups.get(column.group) || []), column]);
  const options = (members) => members.map((column) => element("option", { value: column.key }, withUnit(column)));
  return element("select", { onchange }, first && element("option", { value: "" }, first),
    [...groups].map(([label, members]) => (label ? element("optgroup", { label }, options(members)) : options(members))));
}

const field = (name, control) => {
  control.setAttribute("aria-label", name);
  return element("label", {}, element("span", {}, name), control);
};

class Scatter {
  constructor(explorer) {
    this.explorer = explorer;
    const columns = explorer.numeric, draw = () => this.draw();
    const preferred = [...columns.filter((column) => column.card), ...columns];
    this.axes = ["x", "y"].map((name, place) => {
      const menu = columnMenu(columns, draw), log = element("input", { type: "checkbox", onchange: draw });
      menu.value = (preferred[place] || preferred[0])?.key;
      log.setAttribute("aria-label", `Logarithmic ${name}`);
      return { menu, log, controls: [field(`${name} axis`, menu), element("label", {}, log, "log")] };
    });
    this.canvas = element("canvas", {
      tabindex: 0, role: "application", "aria-label": "Scatter plot. Arrow keys choose a unit, and Enter opens it.",
      onmousemove: (event) => this.choose(this.nearest(event)),
      onclick: (event) => this.open(this.nearest(event)),
      onkeydown: (event) => this.press(event),
    });
    this.ring = element("div", { class: "ring", hidden: true });
    this.status = element("p", { class: "quiet", role: "status" });
    this.element = element("div", { class: "card scatter" },
      element("div", { class: "controls" }, this.axes.map((axis) => axis.controls)),
      element("div", { class: "stage" }, this.canvas, this.ring), this.status);
  }

  draw() {
    const { shown, columns, types, plots } = this.explorer;
    [this.width, this.height] = [Math.max(300, Math.min(900, this.element.clientWidth - 34)), 440];
    this.canvas.style.width = `${this.width}px`;
    this.columns = this.axes.map((axis) => columns.find((column) => column.key === axis.menu.value));
    const scaled = (unit) => this.axes.map(({ menu, log }) => {
      const value = unit.get(menu.value);
      return typeof value !== "number" ? NaN : log.checked ? Math.log10(value) : value;
    });
    this.points = shown.map((unit) => ({ unit, at: scaled(unit) })).filter((point) => point.at.every(Number.isFinite));
    this.points.sort((a, b) => a.at[0] - b.at[0]);
    const pen = contextOf(this.canvas, this.width, this.height);
    if (this.points.length) {
      const [x, y] = this.columns.map((column, side) => {
        const values = this.points.map((point) => point.at[side]);
        const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
        const margin = 0.05 * (high - low || Math.abs(high) || 1);
        return [(this.axes[side].log.checked ? "log₁₀ " : "") + withUnit(column), low - margin, high + margin, true];
      });
      const box = drawAxes(pen, this.width, this.height, x, y), radius = this.points.length > 1000 ? 2.5 : 4.5;
      pen.globalAlpha = 0.8;
      for (const point of this.points) {
        point.x = box.x((point.at[0] - x[1]) / (x[2] - x[1]));
        point.y = box.y((point.at[1] - y[1]) / (y[2] - y[1]));
        pen.fillStyle = typeColour(point.unit, types, plots.palette);
        disc(pen, point.x, point.y, radius);
        pen.fill();
      }
    }
    this.choose(null);
  }

  nearest(event) {
    const scale = this.width / this.canvas.clientWidth;
    const distance = (point) => Math.hypot(point.x - event.offsetX * scale, point.y - event.offsetY * scale);
    const best = this.points.reduce((a, b) => (a && distance(a) <= distance(b) ? a : b), null);
    return best && distance(best) < 14 ? best : null;
  }

  choose(point) {
    this.chosen = point;
    this.ring.hidden = !point;
    this.canvas.style.cursor = point?.unit.href ? "pointer" : "";
    if (!point) {
      const absent = this.explorer.shown.length - this.points.length;
      this.status.textContent = `${grouped(this.points.length)} plotted` +
        (absent ? `; ${grouped(absent)} without a value to plot` : "") + ". Point at a unit, or use the arrow keys.";
      return;
    }
    const scale = this.canvas.clientWidth / this.width, { unit } = point;
    Object.assign(this.ring.style, { left: `${point.x * scale}px`, top: `${point.y * scale}px` });
    const values = this.columns.map((one) => `${one.label} ${formatted(unit.get(one.key), one.whole)} ${one.unit}`.trim());
    this.status.textContent = [unit.session, unit.name, unit.type, ...values].filter(Boolean).join(" · ");
  }

  open(point) { if (point?.unit.href) location.href = point.unit.href; }

  press(event) {
    const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (event.key === "Enter") this.open(this.chosen);
    if (!step || !this.points.length) return;
    event.preventDefault();
    const place = this.chosen ? this.points.indexOf(this.chosen) + step : Math.min(step, 0);
    this.choose(this.points.at(place % this.points.length));
  }
}
