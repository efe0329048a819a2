// Makes the page follow the controls. mse.reporting.shown describes the marks that this reads.

const controls = document.getElementById("controls"), form = controls.querySelector("form");
const inputs = (name) => all(`[name=${name}]`, form);
const [[limitInput], [windowInput], [firstInput], [lastInput]] =
  ["limit", "window", "first", "last"].map(inputs);
const verdictBox = document.getElementById("verdict"), verdictAsRun = verdictBox.cloneNode(true);
const scopesAsRun = new Map(all("[data-scope]").map((scope) => [scope, scope.textContent]));
const placeOf = (element, axis) => Number(element.closest(`[data-${axis}]`).dataset[axis]);
const percent = (share) => `${fixed(100 * share, 1)}%`;
const isClose = (risk, choice) => Math.abs(risk.value - choice.limit) < 2 * risk.error;

function listed(names) {
  const shown = names.length > 13 ? [...names.slice(0, 12), `${names.length - 12} more`] : names;
  return [shown.slice(0, -1).join(", "), shown.at(-1)].filter(Boolean).join(" and ");
}

/** The years that a window of the study covers, if they are the same in every model. */
function spanOf(window) {
  const spans = study.windows[window].spans;
  return spans.every((span) => `${span}` === `${spans[0]}`) ? spans[0] : ["", ""];
}

function readChoice() {
  const untouched = (input) => input.value === input.defaultValue;
  const ticked = (name) => inputs(name).flatMap((box, n) => (box.checked ? [n] : []));
  const oms = ticked("om"), mps = ticked("mp");
  const weights = inputs("weight").map((input, om) =>
    !oms.includes(om) ? 0 : untouched(input) ? study.weights[om] : input.valueAsNumber);
  const limit = untouched(limitInput) ? study.maxRisk : tidied(limitInput.valueAsNumber / 100);
  const window = windowInput.value === "other"
    ? [firstInput.valueAsNumber, lastInput.valueAsNumber]
    : windowInput.selectedIndex ? Number(windowInput.value) : null;
  const asRun = weights.every((weight, om) => weight === study.weights[om]);
  const changed = !asRun || limit !== study.maxRisk || window !== null
    || oms.length < study.oms.length || mps.length < study.mps.length;
  const leftOut = asRun ? study.leftOut : 0, total = sum(weights) + leftOut;
  return { oms, mps, weights, total, leftOut, limit, window, asRun, changed };
}

function whatIsWrong({ mps, weights, limit, window }) {
  if (!(limit >= 0 && limit <= 1)) return "The risk limit must be from 0 to 100%.";
  if (Array.isArray(window)) {
    const [first, last] = window;
    if (!(window.every(Number.isInteger) && 1 <= first && first <= last && last <= study.years))
      return `The years must be in order, from 1 to ${study.years}.`;
  }
  if (!weights.every((weight) => weight >= 0 && weight < 1e300)) return "Weights must be 0 or more.";
  if (!mps.length) return "Choose at least one procedure.";
  return weights.some(Boolean) || !study.weights.some(Boolean) ? "" : "Give some model a weight.";
}

function describe({ window, weights, total, leftOut, limit }) {
  const years = Array.isArray(window) ? `years ${window.join(" to ")}`
    : window === null && RISK.window ? `the risk for ${study.windows[RISK.window].words}`
    : study.windows[window ?? 0].words;
  const shares = study.oms.flatMap((om, n) =>
    weights[n] ? [`${om} ${percent(weights[n] / total)}`] : []);
  if (leftOut) shares.push(`models not shown ${percent(leftOut / total)}`);
  const weighted = study.oms.length > 1 || leftOut ? `; weights ${listed(shares)}` : "";
  return `Your choices: ${years}; risk at most ${tidied(100 * limit)}%${weighted}.`;
}

/** Hide what belongs only to models or procedures that are not chosen. */
function filter(choice) {
  const any = (marks, test) => !marks || marks.split(" ").some(test);
  for (const part of all("main :is([data-om], [data-mp], [data-cells])")) {
    const hasOm = (om) => ("pooled" in part.dataset ? choice.weights[om] : choice.oms.includes(+om));
    const hasMp = (mp) => choice.mps.includes(+mp);
    const hasCell = (cell) => hasOm(cell.split(",")[0]) && hasMp(cell.split(",")[1]);
    const { om, mp, cells } = part.dataset;
    part.classList.toggle("off", !(any(om, hasOm) && any(mp, hasMp) && any(cells, hasCell)));
    if ("pooled" in part.dataset) part.hidden = false;
  }
  for (const notice of all(".notice:has(li)"))
    notice.classList.toggle("off", !notice.querySelector("li:not(.off)"));
}

/** A statistic under each chosen procedure, pooled or `byOm`, written and shaded on one scale. */
function scores(metric, choice, stock, byOm) {
  const found = new Map();
  for (const om of byOm ? choice.oms : [null]) {
    for (const mp of choice.mps) {
      const own = byOm ? alone(metric, choice, om, mp, stock) : pooled(metric, choice, mp, stock);
      const behind = byOm ? [om] : places(study.oms).filter((n) => choice.weights[n]);
      const failed = isNaN(own.value) && behind.some((n) => study.failed[n][mp]);
      found.set(`${om},${mp}`, { ...own, failed });
    }
  }
  const values = [...found.values()].map((own) => own.value).filter(Number.isFinite);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const scale = Math.max(-low, high), text = (x) => written(metric, x, scale, choice.limit);
  const ranked = !metric.isRisk && new Set(values.map(text)).size > 1;
  for (const own of found.values()) {
    const place = (own.value - low) / (high - low);
    const error = metric.share ? fixed(100 * own.error, 1) : amount(own.error, scale);
    own.text = own.failed ? "failed" : (own.rough ? "≈" : "") + text(own.value);
    own.small = isNaN(own.error) ? "" : `±${own.roughError ? "≈" : ""}${error}`;
    own.merit = ranked && !isNaN(place) ? (metric.higher ? place : 1 - place) : 0;
    own.tone = own.failed ? "quiet" : metric.isRisk && own.value > choice.limit ? "bad" : "";
  }
  return (mp, om = null) => found.get(`${om},${mp}`);
}

function write(cell, text, small = "", tone = "") {
  cell.replaceChildren(text, ...(small ? ["\u00a0", make("small", small)] : []));
  for (const name of ["good", "bad", "quiet"]) cell.classList.toggle(name, name === tone);
}

function fillTable(table, choice) {
  const stock = placeOf(table, "stock"), byOm = "byOm" in table.dataset, columns = {};
  for (const cell of all("[data-metric]", table)) {
    const { metric, show } = cell.dataset;
    columns[metric] ??= scores(study.metrics[metric], choice, stock, byOm);
    const own = columns[metric](placeOf(cell, "mp"), byOm ? placeOf(cell, "om") : null);
    if (!own) continue;
    write(cell, own.text, show === "error" ? own.small : "", own.tone);
    cell.style.setProperty("--shade", show === "shade" ? own.merit : 0);
    cell.dataset.tip = own.small && `${own.text} ${own.small}`;
  }
  if (byOm) groupModels(table, choice);
  if ("verdict" in table.dataset) judge(table, choice, stock);
  sortTable(table.querySelector("table"));
}

function groupModels(table, choice) {
  const bodies = all("tbody", table), omOf = (row) => placeOf(row, "om");
  for (const row of bodies.flatMap(rowsOf).sort((a, b) => omOf(a) - omOf(b))) {
    const share = choice.weights[omOf(row)] / choice.total;
    write(row.querySelector("[data-weight]"), share ? percent(share) : "–");
    bodies[share ? 0 : 1].append(row);
  }
  for (const body of bodies) body.hidden = rowsOf(body).every((row) => row.matches(".off"));
}

function judge(table, choice, stock) {
  const [risks, catches] = [RISK, CATCH].map((metric) => scores(metric, choice, stock, false));
  const holders = choice.oms.filter((om) => study.holds[om][stock]);
  const reference = holders.filter((om) => choice.weights[om]);
  const groups = { reference, trials: holders.filter((om) => !choice.weights[om]) };
  const body = table.querySelector("tbody"), mpOf = (row) => placeOf(row, "mp");
  const rows = rowsOf(body).filter((row) => choice.mps.includes(mpOf(row)));
  const meets = (row) => risks(mpOf(row)).value <= choice.limit;
  for (const row of rows) {
    const mp = mpOf(row), risk = risks(mp), outcome = row.querySelector("[data-outcome]");
    const doubt = risk.rough ? "approximate" : isClose(risk, choice) ? "close" : "";
    if (isNaN(risk.value)) write(outcome, risk.failed ? "failed" : "no verdict", "", "quiet");
    else write(outcome, meets(row) ? "✓ yes" : "✗ no", doubt, meets(row) ? "good" : "bad");
    row.cells[0].toggleAttribute("data-noted", reference.some((om) => study.noted[om][mp]));
    for (const cell of all("[data-count]", row)) {
      const oms = groups[cell.dataset.count];
      const met = oms.filter((om) => alone(RISK, choice, om, mp, stock).value <= choice.limit);
      write(cell, `${met.length} of ${oms.length}`);
    }
  }
  for (const cell of all("[data-count]", table))
    cell.hidden = cell.dataset.count === "trials" ? !groups.trials.length : reference.length < 2;
  const catchOf = (row) => (catches(mpOf(row)).value >= 0 ? catches(mpOf(row)).value : -1);
  rows.sort((a, b) => meets(b) - meets(a) || catchOf(b) - catchOf(a) || mpOf(a) - mpOf(b));
  body.append(...rows);
}

/** Which of these procedures yields most, and how much. */
function best(choice, mps, stocks) {
  const catchOf = (mp, own) => sum(own.map((stock) => pooled(CATCH, choice, mp, stock).value));
  const fleet = study.fleet ? ` to the ${study.fleet} fleet` : "";
  return (study.catchesAddUp ? [stocks] : stocks.map((stock) => [stock])).flatMap((own) => {
    const known = mps.filter((mp) => catchOf(mp, own) >= 0);
    const [mp] = known.sort((a, b) => catchOf(b, own) - catchOf(a, own));
    if (mp === undefined) return [];
    const whose = own.length > 1 ? " from the stocks together"
      : stocks.length > 1 ? ` of ${study.stocks[own[0]]}` : "";
    const tonnes = `${amount(catchOf(mp, own))} ${study.catchUnits}`;
    return [`${study.mps[mp]} yields ${mps.length > 1 ? "most, " : ""}${tonnes} a year${whose}${fleet}`];
  }).join("; ");
}

function headline(choice) {
  if (!choice.changed) {
    verdictBox.className = verdictAsRun.className;
    return verdictBox.replaceChildren(...verdictAsRun.cloneNode(true).childNodes);
  }
  const weighted = places(study.oms).filter((om) => choice.weights[om]);
  const stocks = places(study.stocks).filter((stock) =>
    choice.leftOut || weighted.some((om) => study.holds[om][stock]));
  const risks = (mp) => stocks.map((stock) => pooled(RISK, choice, mp, stock));
  const where = (test) => choice.mps.filter((mp) => risks(mp).some(test));
  const names = (mps) => listed(mps.map((mp) => study.mps[mp]));
  const failing = where((risk) => !(risk.value <= choice.limit));
  const met = stocks.length ? choice.mps.filter((mp) => !failing.includes(mp)) : [];
  const stockNames = listed(stocks.map((stock) => study.stocks[stock]));
  const whose = study.byStock ? ` for ${stocks.length === 2 ? "both " : ""}${stockNames}` : "";
  const share = `${met.length} of ${choice.mps.length} procedures meet${met.length > 1 ? "" : "s"}`;
  const unjudged = where((risk) => isNaN(risk.value));
  const title = unjudged.length === choice.mps.length || !stocks.length ? "There is no verdict."
    : !met.length ? `No procedure meets the risk limit${whose}.`
    : choice.mps.length === 1 ? `${names(met)} meets the risk limit${whose}.`
    : `${share} the risk limit${whose}: ${names(met)}.`;
  const rough = where((risk) => risk.rough).length, yields = best(choice, met, stocks);
  const about = (mps, sentence) => mps.length && sentence(names(mps));
  const noted = choice.mps.filter((mp) => weighted.some((om) => study.noted[om][mp]));
  const lines = [
    describe(choice),
    yields && `${met.length > 1 ? "Of these, " : ""}${yields}.`,
    rough && "This verdict is approximate: these results lack what it takes to pool the risk anew. "
      + "Run the study with these weights to be sure.",
    about(where((risk) => isClose(risk, choice)), (mps) =>
      `The risk under ${mps} is within two standard errors of the limit.`),
    about(unjudged, (mps) => `There is no verdict on ${mps}.`),
    about(noted, (mps) => `Read the notes before relying on the verdict on ${mps}.`),
    `As run: ${verdictAsRun.firstElementChild.textContent}`,
  ];
  const lead = Object.assign(make("p", (rough ? "≈ " : "") + title), { className: "lead" });
  const list = make("ul");
  list.append(...lines.filter(Boolean).map((line) => make("li", line)));
  verdictBox.className = `notice ${met.length ? "good" : "bad"}`;
  verdictBox.replaceChildren(lead, list);
}

function say(text, wrong = false) {
  Object.assign(form.querySelector("output"), { value: text, className: wrong ? "wrong" : "" });
}

function update() {
  const choice = readChoice(), wrong = whatIsWrong(choice);
  form.querySelector("[type=reset]").disabled = !choice.changed && !wrong;
  if (wrong) return say(`${wrong} The page has not changed.`, true);
  document.body.classList.toggle("changed", choice.changed);
  filter(choice);
  headline(choice);
  say(verdictBox.firstElementChild.textContent);
  for (const table of all(".table[data-stock]")) fillTable(table, choice);
  moveCharts(choice);
  for (const [scope, asRun] of scopesAsRun) {
    const part = scope.closest(".table, figure"), shows = (sign) => all("[data-metric], .point", part)
      .some((cell) => !cell.closest(".off") && (cell.dataset.tip || cell.textContent).includes(sign));
    const keys = (shows("≈") ? " ≈ marks what is approximate." : "")
      + (Array.isArray(choice.window) && shows("–") ? " A dash marks what needs a run with this window." : "");
    scope.textContent = choice.changed ? describe(choice) + keys : asRun;
    scope.hidden = !scope.textContent;
  }
}

/** Keep the list of windows and the two years in step, whichever the reader used. */
function matchYears(edited) {
  if (!firstInput) return;
  if (edited === firstInput || edited === lastInput) {
    const years = `${[firstInput.value, lastInput.value]}`;
    const same = places(study.windows).find((window) => `${spanOf(window)}` === years);
    windowInput.value = years === "," ? "other" : same ?? "other";
  } else if (windowInput.value !== "other") {
    [firstInput.value, lastInput.value] = spanOf(windowInput.value || RISK.window);
  }
}

form.addEventListener("input", (event) => {
  matchYears(event.target);
  update();
});
form.addEventListener("reset", () => setTimeout(() => form.dispatchEvent(new Event("input"))));
form.addEventListener("submit", (event) => event.preventDefault());
matchYears();
say(verdictBox.firstElementChild.textContent);
controls.hidden = false;
controls.firstElementChild.open = getComputedStyle(controls).position === "fixed";
