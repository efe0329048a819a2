// Moves the points and limits of the report's charts to where the reader's choices put them.

/** Give an axis new ticks from zero, and return a value's place along it, in percent. */
function rescale(chart, axis, metric, values, choice) {
  const factor = metric.share ? 100 : 1, least = metric.isRisk ? 1.5 * choice.limit : 0;
  const high = 1.08 * factor * Math.max(least, ...values.filter(Number.isFinite)) || 1;
  const size = 10 ** Math.floor(Math.log10(high / 6));
  const step = size * [1, 2, 5, 10].find((n) => n * size >= high / 6);
  const place = (value) => (axis === "x" ? (100 * value) / high : 100 - (100 * value) / high);
  const ticks = chart.querySelector(`g.${axis}`), model = ticks.firstElementChild;
  ticks.replaceChildren(...places(Array(Math.floor(high / step) + 1)).map((n) => {
    const tick = model.cloneNode(true), number = tidied(n * step);
    tick.setAttribute(axis, `${place(number)}%`);
    tick.querySelector("text").textContent =
      number.toLocaleString("en", { maximumFractionDigits: 9 }) + (metric.share ? "%" : "");
    return tick;
  }));
  return (value) => place(factor * value);
}

function movePoints(chart, choice) {
  const metrics = [chart.dataset.x, chart.dataset.y].map((n) => study.metrics[n]);
  const columns = metrics.map((metric) => scores(metric, choice, placeOf(chart, "stock"), false));
  const [toX, toY] = ["x", "y"].map((axis, n) =>
    rescale(chart, axis, metrics[n], choice.mps.map((mp) => columns[n](mp).value), choice));
  chart.querySelector("[data-limit]")?.parentNode.setAttribute("x", `${toX(choice.limit)}%`);
  const points = all(".point:not(.off)", chart).flatMap((point) => {
    const mp = placeOf(point, "mp"), own = columns.map((column) => column(mp));
    const x = toX(own[0].value), y = toY(own[1].value);
    point.setAttribute("visibility", isNaN(x + y) ? "hidden" : "visible");
    const values = metrics.map((metric, n) => `${metric.label}: ${own[n].text}`);
    point.dataset.tip = [study.mps[mp], ...values].join("\n");
    return isNaN(x + y) ? [] : [{ point, x, y }];
  });
  for (const { point, x, y } of points) {
    point.setAttribute("x", `${x}%`);
    point.setAttribute("y", `${y}%`);
  }
  spreadNames(points.filter(({ point }) => point.querySelector("g")).sort((a, b) => a.y - b.y));
}

/** As Chart.spread_names, which says what these sizes are. */
function spreadNames(named) {
  const near = (one, others) =>
    others.filter((other) => Math.abs(other.x - one.x) < 30).map((other) => other.level);
  for (const [n, one] of named.entries())
    one.level = Math.max(2.6 * one.y, ...near(one, named.slice(0, n)).map((level) => level + 14));
  for (const [n, one] of [...named.entries()].reverse()) {
    one.level = Math.min(one.level, 253, ...near(one, named.slice(n + 1)).map((level) => level - 14));
    const name = one.point.querySelector("g"), drop = one.level - 2.6 * one.y;
    name.classList.toggle("left", one.x > 70);
    name.querySelector("line").setAttribute("y2", drop);
    name.querySelector("text").setAttribute("y", drop + 4);
  }
}

function moveCharts(choice) {
  for (const chart of all(".chart[data-x]")) movePoints(chart, choice);
  for (const line of all(".chart:not([data-x]) [data-limit]")) {
    const height = (1e4 * choice.limit) / line.dataset.limit;
    line.parentNode.setAttribute("y", `${100 - height}%`);
    line.setAttribute("visibility", height > 100 ? "hidden" : "visible");
  }
}
