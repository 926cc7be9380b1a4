// A study's page: the units of all its sessions, each of which opens in its session's report.

const plots = new Plots(dataIn(document.getElementById("palette")));
const listed = new Map(), measured = new Map(), units = [];
for (const script of document.querySelectorAll("script.share")) {
  const share = dataIn(script);
  script.remove();
  const about = new Map([["session", "Session", share.session], ...share.about.map(([name, value]) => [`list.${name}`, name, value])]
    .map(([key, label, value]) => {
      const whole = Number.isInteger(value) && listed.get(key)?.whole !== false;
      listed.set(key, { key, label, whole, unit: "", group: "", summary: true });
      return [key, value];
    }));
  for (const column of share.columns) {
    measured.set(column.key, { ...column, whole: column.whole && measured.get(column.key)?.whole !== false });
  }
  for (const unit of unitsOf(share)) {
    const own = unit.get;
    unit.get = (key) => (about.has(key) ? about.get(key) : own(key));
    units.push(Object.assign(unit, { session: share.session, href: share.report && share.report + unit.anchor }));
  }
}
if (units.length) {
  // A column that only later sessions have joins its analysis's others.
  const groups = [...new Set([...measured.values()].map((column) => column.group))];
  const columns = [...measured.values()].sort((a, b) => groups.indexOf(a.group) - groups.indexOf(b.group));
  const explorer = new Explorer(units, [...listed.values(), ...columns], plots);
  document.getElementById("counts").append(explorer.counts);
  document.getElementById("units").append(explorer.element);
  explorer.update();
}
const route = () => showPage(location.hash.slice(1));
addEventListener("hashchange", route);
addEventListener("beforeprint", () => plots.drawWithin(document.querySelector(".current")));
route();
