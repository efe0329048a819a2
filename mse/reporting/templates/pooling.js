// Statistics under the reader's weights and years, as mse.performance.summaries pools them.
//
// A choice has `weights` by model, and a `window`: null for each metric's own, the position of one
// of the study's, or [first, last] in projection years from 1. An estimate has a `value` and a
// standard `error`, NaN where unknown; `rough` and `roughError` say which are only approximate.

const study = JSON.parse(document.getElementById("data").textContent);
const [RISK, CATCH] = study.metrics;
const UNKNOWN = { value: NaN, error: NaN };

const sum = (values) => values.reduce((total, value) => total + value, 0);
const places = (items) => [...items.keys()];
// Less its rounding error, so that a risk of exactly 5% meets a limit of 0.05.
const tidied = (value) => Number(value.toPrecision(12));
const errorOfShare = (p) => Math.sqrt((p * (1 - p)) / (study.replicates - 1));

/** The metric's yearly series over a window, if the results hold it. */
function yearsOf(metric, window, om, mp, stock) {
  const [first, last] = Array.isArray(window) ? window : study.windows[window].spans[om];
  const series = study.yearly[metric.series]?.[om][mp][stock];
  return series?.slice(first - 1, last).map((value) => value ?? NaN);
}

/** In one operating model. */
function alone(metric, choice, om, mp, stock) {
  const window = choice.window ?? metric.window;
  if (!Array.isArray(window)) {
    const stored = metric.stored[window];
    return { value: stored?.value[om][mp][stock] ?? NaN, error: stored?.error[om][mp][stock] ?? NaN };
  }
  const years = yearsOf(metric, window, om, mp, stock);
  if (!years) return UNKNOWN;
  if (metric.over === "last") return { value: years.at(-1), error: NaN };
  if (metric.over === "highest") {
    const value = Math.max(...years);
    return { value, error: errorOfShare(value) };
  }
  const error = metric.series === "risk" ? sum(years.map(errorOfShare)) / years.length : NaN;
  return { value: tidied(sum(years) / years.length), error, roughError: years.length > 1 };
}

function weightsAsRun(weights) {
  const [total, then] = [sum(weights), sum(study.weights)];
  return weights.every((weight, om) => Math.abs(weight / total - study.weights[om] / then) < 1e-13);
}

/** The weighted models that have the stock and the statistic: a fleet may be in only some. */
function members(metric, choice, stock) {
  const values = metric.stored[metric.window].value;
  const has = (om) => study.failed[om].every(Boolean) || values[om].some((v) => v[stock] !== null);
  return places(study.oms).filter((om) => choice.weights[om] && study.holds[om][stock] && has(om));
}

/** A percentile of a mixture, each part's distribution being drawn through its quantiles. */
function percentileOfMixture(percentile, levels, parts, mean) {
  const below = (quantiles, x) => {
    const n = quantiles.findIndex((quantile) => quantile > x);
    if (n <= 0) return n ? 100 : 0;
    const part = (x - quantiles[n - 1]) / (quantiles[n] - quantiles[n - 1]);
    return levels[n - 1] + part * (levels[n] - levels[n - 1]);
  };
  let [low, high] = [Math.min(...parts.flat()), Math.max(...parts.flat())];
  if (mean(parts.map((part) => below(part, low))) >= percentile) return low;
  for (let step = 0; step < 40; step++) {
    const x = (low + high) / 2;
    [low, high] = mean(parts.map((part) => below(part, x))) < percentile ? [x, high] : [low, x];
  }
  return high;
}

/** Over the weighted operating models. */
function pooled(metric, choice, mp, stock) {
  const window = choice.window ?? metric.window;
  const stored = Array.isArray(window) ? null : metric.stored[window];
  if (stored && (choice.asRun || (!study.leftOut && weightsAsRun(choice.weights)))) {
    return { value: stored.pooled[mp][stock] ?? NaN, error: stored.pooledError[mp][stock] ?? NaN };
  }
  const oms = choice.leftOut ? [] : members(metric, choice, stock);
  const each = oms.map((om) => alone(metric, choice, om, mp, stock));
  if (!oms.length || each.some((own) => isNaN(own.value))) return UNKNOWN;
  if (oms.length === 1) return each[0];
  const total = sum(oms.map((om) => choice.weights[om]));
  const mean = (values) => sum(values.map((value, n) => (value * choice.weights[oms[n]]) / total));
  // The models share their random numbers, so the mean of their errors is close to the true one,
  // and never below it. Likewise the mean of their worst years bounds the pooled worst year.
  const error = mean(each.map((own) => own.error));
  const means = { value: tidied(mean(each.map((own) => own.value))), error, roughError: true };
  if (metric.summary === "mean") return means;
  if (metric.over === "highest" && study.yearly[metric.series]) {
    const series = oms.map((om) => yearsOf(metric, window, om, mp, stock));
    if (series.some((years) => years.length !== series[0].length)) return UNKNOWN;
    const inYear = (year) => series.map((years) => years[year]);
    const risks = places(series[0]).map((year) => tidied(mean(inYear(year))));
    const worst = risks.indexOf(Math.max(...risks));
    return { value: risks[worst], error: mean(inYear(worst).map(errorOfShare)), roughError: true };
  }
  const parts = oms.map((om) => stored?.quantiles?.[om][mp][stock] ?? [null]);
  if (parts.flat().includes(null)) return { ...means, rough: true };
  const value = percentileOfMixture(Number(metric.summary), stored.levels, parts, mean);
  return { ...means, value, rough: true };
}

// Numbers as mse.plots.metrics and mse.page_kit.phrases write them.

/** As Python rounds: an exact half goes to the even digit. */
function fixed(value, decimals) {
  const tie = value.toFixed(decimals + 40).match(/^(.*[02468])\.?50{39}$/);
  const [whole, part] = (tie ? tie[1] : value.toFixed(decimals)).split(".");
  return whole.replace(/\B(?=(\d{3})+$)/g, ",") + (part ? `.${part}` : "");
}

function amount(value, scale = value) {
  if (isNaN(value)) return "–";
  const size = Math.abs(scale), decimals = size ? Math.max(2 - Math.floor(Math.log10(size)), 0) : 0;
  return decimals < 8 && size < 1e12 ? fixed(value, decimals) : value.toPrecision(3);
}

/** A risk takes more decimals if rounding would carry it to the other side of the limit. */
function written(metric, value, scale, limit) {
  if (!metric.share || isNaN(value)) return amount(value, scale);
  const misleads = (n) => Number(fixed(100 * value, n)) > tidied(100 * limit) !== value > limit;
  let decimals = 1;
  while (metric.isRisk && decimals < 8 && misleads(decimals)) decimals++;
  return `${fixed(100 * value, decimals)}%`;
}
