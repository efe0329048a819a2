"""The state-space model in plain NumPy, from the equations, with dense numerical derivatives."""

import numpy as np
from scipy.stats import multivariate_normal, norm


def joint(data, settings, value, states):
    """−lnL for states that are (any, year, state). ``value(kind, number)`` gives a parameter."""
    ages, b = len(data.ages), data.biology
    log_n, log_f = states[..., :ages], states[..., ages:]
    key = np.array(settings.f_states)
    n, f = np.exp(log_n), np.exp(log_f[..., key]) * (key >= 0)
    z = f + b.natural_mortality
    before = f * b.f_before_spawning + b.natural_mortality * b.m_before_spawning
    ssb = (n * np.exp(-before) * b.maturity * b.stock_weight).sum(axis=-1)

    count = log_f.shape[-1]
    sd = np.exp([value("f_sd", settings.f_variances[list(key).index(s)]) for s in range(count)])
    apart = np.abs(np.arange(count)[:, None] - np.arange(count))
    rho = 0 if settings.f_correlation == "none" else np.tanh(value("f_correlation"))
    correlation = rho ** (np.minimum(apart, 1) if settings.f_correlation == "equal" else apart)
    steps = multivariate_normal(cov=np.outer(sd, sd) * correlation)
    total = -steps.logpdf(np.diff(log_f, axis=-2)).sum(axis=-1)

    for y in range(1, len(data.years)):
        left = (n * np.exp(-z))[:, y - 1]
        expected = np.roll(left, 1, axis=1)
        expected[:, -1] += settings.plus_group * left[:, -1]
        s = ssb[:, max(y - data.ages[0], 0)]
        if settings.recruitment == "random-walk":
            expected[:, 0] = n[:, y - 1, 0]
        elif settings.recruitment == "mean":
            passed = [f"after {end}" for end in settings.recruitment_breaks if data.years[y] > end]
            expected[:, 0] = np.exp(value("recruitment_level", *passed[-1:]))
        else:
            a, c = np.exp([value("recruitment_level"), value("recruitment_density")])
            expected[:, 0] = (
                a * s / (np.exp(c * s) if settings.recruitment == "ricker" else 1 + c * s)
            )
        sd = np.exp([value("n_sd", k) for k in settings.n_variances])
        total -= norm.logpdf(log_n[:, y], np.log(expected), sd).sum(axis=-1)

    for series in data.series:
        own, alive = settings.series[series.name], n * np.exp(-series.timing * z)
        caught = n * f / z * (1 - np.exp(-z))
        fish = {
            "catch": caught,
            "survey": alive,
            "spawning biomass": n * np.exp(-before) * b.maturity * b.stock_weight,
            "biomass": alive * b.stock_weight,
            "catch weight": caught * b.catch_weight,
            "landings": caught * b.catch_weight * b.landed,
        }[series.kind]
        mean = np.log(fish @ series.key + 1e-300)
        mean *= np.exp([value("catchability_power", k) for k in own.powers] or 0)
        mean += [value("catchability", k) for k in own.catchabilities] or 0
        for y, year in enumerate(data.years):
            if series.kind == "catch" and year in settings.catch_multipliers:
                mean[:, y] -= [
                    value("catch_multiplier", k) for k in settings.catch_multipliers[year]
                ]
            if (seen := series.values[0, y] > 0).any():
                sd = np.exp([value("observation_sd", k) for k in own.variances])
                if series.weights is not None:
                    sd = (1 if series.known_variance else sd) / np.sqrt(series.weights[y])
                cov = (np.outer(sd, sd) * _correlation(series, own, value))[np.ix_(seen, seen)]
                gap = np.log(series.values[0, y, seen]) - mean[:, y, seen]
                total -= multivariate_normal(cov=cov).logpdf(gap)
    return total


def _correlation(series, own, value):
    matrix = np.eye(len(own.variances))
    for i, j in zip(*np.tril_indices(len(matrix), -1), strict=True):
        if own.correlation == "ar1":
            distance = sum(np.exp(value("correlation", k)) for k in own.correlations[j:i])
            matrix[i, j] = matrix[j, i] = 0.5**distance
        elif own.correlation == "unstructured":
            matrix[i, j] = value("factor", f"{series.name}.{series.ages[i]}.{series.ages[j]}")
    if own.correlation == "unstructured":
        matrix = matrix @ matrix.T
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


def laplace(data, settings, value, mode, step=2e-4):
    """The objective if ``mode`` is the states' mode, with the gradient and Hessian there."""

    def at(shifts):
        return joint(data, settings, value, mode + step * shifts.reshape(-1, *mode.shape))

    unit = np.eye(mode.size)
    gradient = (at(unit) - at(-unit)) / (2 * step)
    both, either = unit[:, None] + unit, unit[:, None] - unit
    hessian = (at(both) + at(-both) - at(either) - at(-either)).reshape(unit.shape) / (4 * step**2)
    return at(0 * unit)[0] + 0.5 * np.linalg.slogdet(hessian / (2 * np.pi))[1], gradient, hessian
