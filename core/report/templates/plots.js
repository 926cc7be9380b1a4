// Draws plots on canvases, each when it comes into view.

const INK = "#59626f", RULE = "#c5cbd4", SPIKES = "#d1202f";
// Small canvases of many small marks are drawn sooner in memory than through the graphics card.
const IN_MEMORY = { willReadFrequently: true };

/** Each value's place on its axis, from 0 to 1, or NaN. */
function unpacked([size, text]) {
  const bytes = atob(text), top = 256 ** size - 2, shares = new Float32Array(bytes.length / size);
  for (let i = 0; i < shares.length; i++) {
    const step = size === 1 ? bytes.charCodeAt(i) : bytes.charCodeAt(2 * i) + 256 * bytes.charCodeAt(2 * i + 1);
    shares[i] = step ? (step - 1) / top : NaN;
  }
  return shares;
}

/** Round values between low and high. */
function ticks(low, high, most) {
  const rough = (high - low) / most, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-9), count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

function tickText(value) {
  const size = Math.abs(value);
  return (size && (size >= 1e6 || size < 1e-4) ? value.toExponential() : String(value)).replace("-", "−");
}

function contextOf(canvas, width, height) {
  const ratio = Math.max(1.5, devicePixelRatio);
  [canvas.width, canvas.height] = [Math.ceil(width * ratio), Math.ceil(height * ratio)];
  const pen = canvas.getContext("2d", IN_MEMORY);
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: "11px system-ui, sans-serif", lineJoin: "round", textBaseline: "middle" });
  return pen;
}

/** A box that turns places from 0 to 1 into pixels. */
const boxOf = (left, top, width, height) => ({
  left, top, width, height, x: (share) => left + share * width, y: (share) => top + (1 - share) * height,
});

function text(pen, words, x, y, align = "center", widest = undefined) {
  Object.assign(pen, { fillStyle: INK, textAlign: align });
  pen.fillText(words, x, y, widest);
}

/** A line through points, broken at NaN. */
function stroke(pen, colour, width, count, x, y) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  for (let i = 0, down = false; i < count; i++) {
    const [across, up] = [x(i), y(i)];
    if (Number.isNaN(across + up)) down = false;
    else if (down) pen.lineTo(across, up);
    else { pen.moveTo(across, up); down = true; }
  }
  pen.stroke();
}

function disc(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

/** Draws two axes, each [label, low, high, ticked], and returns the box within them. */
function drawAxes(pen, width, height, x, y) {
  const marks = ticks(y[1], y[2], Math.max(4, height / 70));
  const left = 22 + Math.max(...marks.map((value) => pen.measureText(tickText(value)).width), 0);
  const box = boxOf(left, 7, width - left - 10, height - (x[3] ? 41 : 27));
  for (const value of marks) {
    const level = box.y((value - y[1]) / (y[2] - y[1]));
    stroke(pen, value ? "#edf0f3" : RULE, 1, 2, (i) => box.x(i), () => level);
    text(pen, tickText(value), left - 5, level, "right");
  }
  for (const value of x[3] ? ticks(x[1], x[2], Math.max(4, width / 90)) : []) {
    const place = box.x((value - x[1]) / (x[2] - x[1]));
    stroke(pen, RULE, 1, 2, () => place, (i) => box.y(0) + 4 * i);
    text(pen, tickText(value), place, box.y(0) + 12);
  }
  text(pen, x[0], box.x(0.5), height - 7, "center", box.width + 16);
  pen.save();
  pen.rotate(-Math.PI / 2);
  text(pen, y[0], -box.y(0.5), 7, "center", height);
  pen.restore();
  return box;
}

/** The largest box with the proportions of the plot's axes. */
function fitted(plot, width, height) {
  const [across, up] = [plot.x[2] - plot.x[1], plot.y[2] - plot.y[1]], scale = Math.min(width / across, height / up);
  return boxOf((width - across * scale) / 2, (height - up * scale) / 2, across * scale, up * scale);
}

const unitIn = (axis) => /\((.*)\)$/.exec(axis[0])?.[1] ?? "";

class Plots {
  constructor(palette, paths = []) {
    Object.assign(this, { palette, paths, waiting: new Map(), drawnPaths: new Map() });
    this.observer = new IntersectionObserver(
      (entries) => entries.forEach((entry) => entry.isIntersecting && this.drawNow(entry.target)),
      { rootMargin: "300px" },
    );
  }

  /** A canvas that is drawn once it is near the screen. A bare one has no scale beside its map. */
  canvas(plot, width, height, bare = false) {
    const name = [plot.title, plot.note].filter(Boolean).join(", ");
    const canvas = element("canvas", { role: "img", "aria-label": name, width: 1, height: 1 });
    canvas.style.aspectRatio = `${width} / ${height}`;
    this.waiting.set(canvas, () => this[plot.kind](contextOf(canvas, width, height), plot, width, height, bare));
    this.observer.observe(canvas);
    return canvas;
  }

  figure(plot, width = 260, height = 200) {
    const legend = (plot.legend || []).map((name, place) => element("span", {}, dot(this.palette.lines[place]), name));
    return element("figure", { class: "plot" },
      element("figcaption", {}, element("b", {}, plot.title), " ", element("span", {}, plot.note)),
      this.canvas(plot, width, height),
      legend.length > 0 && element("div", { class: "legend" }, legend));
  }

  drawNow(canvas) {
    this.waiting.get(canvas)?.();
    this.forget(canvas);
  }

  drawWithin(parent) { parent.querySelectorAll("canvas").forEach((canvas) => this.drawNow(canvas)); }

  forget(canvas) {
    this.waiting.delete(canvas);
    this.observer.unobserve(canvas);
  }

  /** Replaces an element's children, and drops those of its canvases that were never drawn. */
  fill(parent, ...children) {
    parent.querySelectorAll("canvas").forEach((canvas) => this.forget(canvas));
    parent.replaceChildren(...children.flat().filter(Boolean));
  }

  map(pen, plot, width, height, bare) {
    const values = unpacked(plot.values), columns = values.length / plot.rows, [, low, high] = plot.colours;
    const stops = low < 0 && high > 0 && low === -high ? this.palette.diverging : this.palette.sequential;
    const levels = stops.map((stop) => [1, 3, 5].map((at) => parseInt(stop.slice(at, at + 2), 16)));
    const image = new ImageData(columns, plot.rows);
    values.forEach((share, i) => {
      if (Number.isNaN(share)) return;
      const place = share * (stops.length - 1), below = Math.min(Math.floor(place), stops.length - 2);
      const at = 4 * ((plot.rows - 1 - Math.floor(i / columns)) * columns + (i % columns));
      for (let c = 0; c < 3; c++) {
        image.data[at + c] = levels[below][c] + (place - below) * (levels[below + 1][c] - levels[below][c]);
      }
      image.data[at + 3] = 255;
    });
    const bins = element("canvas", { width: columns, height: plot.rows });
    bins.getContext("2d", IN_MEMORY).putImageData(image, 0, 0);
    const room = bare ? width : width - 44, isPlane = unitIn(plot.x) && unitIn(plot.x) === unitIn(plot.y);
    let box = boxOf(0, 0, width, height);
    if (isPlane) box = fitted(plot, room, bare ? height : height - 16);
    else if (!bare) box = drawAxes(pen, room + 6, height, plot.x, plot.y);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(bins, box.left, box.top, box.width, box.height);
    if (bare) return;
    const size = [plot.x, plot.y].map((axis) => grouped(axis[2] - axis[1])).join(" × ");
    if (isPlane) text(pen, `${size} ${unitIn(plot.x)}`, box.x(0.5), box.y(0) + 10);
    const bar = boxOf(box.x(1) + 6, box.y(0.5) - 45, 7, 90), shades = pen.createLinearGradient(0, bar.y(0), 0, bar.y(1));
    stops.forEach((stop, place) => shades.addColorStop(place / (stops.length - 1), stop));
    pen.fillStyle = shades;
    pen.fillRect(bar.left, bar.top, bar.width, bar.height);
    [low, high].forEach((value, end) => {
      text(pen, tickText(Number(value.toPrecision(3))), bar.x(1) + 3, bar.y(end) + 8 * end - 4, "left", 28);
    });
  }

  path(pen, plot, width, height, bare) {
    const box = fitted(plot, width - 6, height - (bare ? 6 : 20)), key = [plot.path, width, height, bare].join();
    if (!this.drawnPaths.has(key)) {
      const canvas = element("canvas"), { xs, ys } = this.paths[plot.path], [x, y] = [unpacked(xs), unpacked(ys)];
      const own = contextOf(canvas, width, height); // a line under a pixel wide is by far the quickest to draw
      for (let first = 0; first < x.length; first += 200) { // one long line that crosses itself is slow to draw
        const count = Math.min(201, x.length - first);
        stroke(own, "#b4bac3", 0.49, count, (i) => 3 + box.x(x[first + i]), (i) => 3 + box.y(y[first + i]));
      }
      this.drawnPaths.set(key, canvas);
    }
    pen.drawImage(this.drawnPaths.get(key), 0, 0, width, height);
    pen.translate(3, 3);
    const count = (plot.xs[1].length * 3) / 4;
    this.points(pen, plot, box, SPIKES, Math.min(2, Math.max(0.8, (width / 6) / Math.sqrt(count))));
  }

  scatter(pen, plot, width, height) {
    this.points(pen, plot, drawAxes(pen, width, height, plot.x, plot.y), this.palette.lines[0], 3);
  }

  points(pen, plot, box, colour, radius) {
    const [x, y] = [unpacked(plot.xs), unpacked(plot.values)];
    Object.assign(pen, { fillStyle: colour, globalAlpha: 0.75 });
    x.forEach((share, i) => {
      const [across, up] = [box.x(share), box.y(y[i])];
      if (radius < 1.2) return pen.fillRect(across - 0.8, up - 0.8, 1.6, 1.6); // as good as a disc, and quicker
      disc(pen, across, up, radius);
      pen.fill();
    });
  }

  /** Calls back with each line's colour, its number of points, and functions for their places. */
  lines(plot, draw) {
    const values = unpacked(plot.values), count = values.length / plot.rows, xs = plot.xs && unpacked(plot.xs);
    for (let row = plot.rows - 1; row >= 0; row--) {
      draw(this.palette.lines[row], count, (i) => (xs ? xs[i] : (i + 0.5) / count), (i) => values[row * count + i]);
    }
  }

  curve(pen, plot, width, height) {
    const box = drawAxes(pen, width, height, plot.x, plot.y);
    this.lines(plot, (colour, count, x, y) => {
      stroke(pen, colour, 1.6, count, (i) => box.x(x(i)), (i) => box.y(y(i)));
      pen.fillStyle = colour;
      for (let i = 0; i < count; i++) { // a value between two gaps makes no line
        if ((i === 0 || Number.isNaN(y(i - 1))) && (i === count - 1 || Number.isNaN(y(i + 1)))) {
          disc(pen, box.x(x(i)), box.y(y(i)), 1.5);
          pen.fill();
        }
      }
    });
  }

  histogram(pen, plot, width, height) {
    const box = drawAxes(pen, width, height, plot.x, plot.y);
    const base = box.y(Math.min(1, Math.max(0, -plot.y[1] / (plot.y[2] - plot.y[1]))));
    this.lines(plot, (colour, count, _, y) => {
      pen.fillStyle = plot.mark == null ? colour : "#9aa3af";
      // Bars that end on whole pixels leave no seams, and need no smoothing.
      const ratio = pen.getTransform().a, edge = (i) => Math.round(box.x(i / count) * ratio) / ratio;
      for (let i = 0; i < count; i++) pen.fillRect(edge(i), base, Math.max(edge(i + 1) - edge(i), 1 / ratio), box.y(y(i)) - base);
    });
    const mark = box.x((plot.mark - plot.x[1]) / (plot.x[2] - plot.x[1]));
    stroke(pen, SPIKES, 2, 2, () => mark, (i) => box.y(i));
  }

  polar(pen, plot, width, height) {
    const [cx, cy, radius] = [width / 2, height / 2, Math.min(width / 2 - 30, height / 2 - 15)];
    Object.assign(pen, { strokeStyle: RULE, lineWidth: 0.7 });
    for (const share of [0.5, 1]) { disc(pen, cx, cy, share * radius); pen.stroke(); }
    for (const [name, dx, dy] of [["0°", 1, 0], ["90°", 0, -1], ["180°", -1, 0], ["270°", 0, 1]]) {
      stroke(pen, RULE, 0.7, 2, (i) => cx + i * dx * radius, (i) => cy + i * dy * radius);
      text(pen, name, cx + dx * (radius + 3), cy + dy * (radius + 9), ["right", "center", "left"][dx + 1]);
    }
    this.lines(plot, (colour, count, x, y) => {
      const angle = (i) => ((plot.x[1] + x(i % count) * (plot.x[2] - plot.x[1])) * Math.PI) / 180;
      const reach = (i) => radius * y(i % count);
      stroke(pen, colour, 1.8, count + 1, (i) => cx + reach(i) * Math.cos(angle(i)), (i) => cy - reach(i) * Math.sin(angle(i)));
    });
  }
}

/** A figure that Matplotlib drew. */
function image(picture) {
  const [width, height] = picture.size.map((inches) => Math.round(100 * inches));
  return element("img", { src: picture.png, alt: picture.title, width, height });
}
