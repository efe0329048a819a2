// Moves the points and limits of the report's charts to where the reader's choices put them.

/** Give an axis new ends and ticks, and return a value's place along it, in percent. */
function rescale(chart, axis, metric, values, choice) {
  const factor = metric.share ? 100 : 1, known = values.filter(Number.isFinite);
  const ends = [...(known.length ? known : [0]), ...(metric.isRisk ? [0, 1.5 * choice.limit] : [])];
  const [least, most] = [Math.min(...ends), Math.max(...ends)];
  const span = Math.max(most - least, 0.2 * most) || 0.1;
  const [low, high] = [-0.55, 0.55].map((side) => factor * ((least + most) / 2 + side * span));
  const size = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = size * [1, 2, 5, 10].find((n) => n * size >= (high - low) / 6);
  const place = (value) => (100 * (axis === "x" ? value - low : high - value)) / (high - low);
  const ticks = chart.querySelector(`g.${axis}`), model = ticks.firstElementChild;
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
  ticks.replaceChildren(...places(Array(count)).map((n) => {
    const tick = model.cloneNode(true), number = tidied((first + n) * step) + 0;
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
    others.filter((other) => Math.abs(other.x - one.x) < 40).map((other) => other.level);
  for (const [n, one] of named.entries())
    one.level = Math.max(2.6 * one.y, ...near(one, named.slice(0, n)).map((level) => level + 14));
  for (const [n, one] of [...named.entries()].reverse()) {
    one.level = Math.min(one.level, 253, ...near(one, named.slice(n + 1)).map((level) => level - 14));
    const name = one.point.querySelector("g"), drop = one.level - 2.6 * one.y;
    name.classList.toggle("left", one.x > 60);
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
