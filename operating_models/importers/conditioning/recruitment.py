"""Future recruitment from past pairs of spawning biomass and recruits, in EqSim's way."""

from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.om.recruitment import Recruitment
from mse.support.errors import InputError
from operating_models.importers.conditioning.choices import Choices, chosen_years, span
from operating_models.importers.remarks import Remark
from operating_models.importers.stock_recruit import Curves, fit_curves

_FEWEST_PAIRS = 5
_LATELY, _SHIFT = 10, 1.5  # years, and how far their recruitment may be from the curve
_CLIP = 3.0  # standard deviations
_MOST_AUTOCORRELATION = 0.95
_RARELY, _OFTEN = 0.025, 0.25  # shares of the draws


class Fitted(NamedTuple):
    recruitment: Recruitment
    fits: dict[str, dict[str, float]]  # each curve's fit to the estimates, and its share of draws
    choices: dict[str, str]
    notes: list[str]


def fit_recruitment(
    years: range,
    spawners: Array,
    recruits: Array,
    *,
    lag: int,
    per_recruit: Array,
    choices: Choices,
    count: int,
    rng: np.random.Generator,
    where: str,
) -> Fitted:
    """``count`` draws of a curve, each the likeliest for one bootstrap resample of the pairs.

    ``spawners`` and ``recruits`` are (draw, year), and ``per_recruit`` (draw) is the unfished
    spawning biomass of a recruit. Those draw axes have length 1 or ``count``.
    """
    with_parents = years[lag:]
    if len(with_parents) < _FEWEST_PAIRS:
        raise InputError(f"{where}: has too few years to fit a stock-recruit curve.")
    chosen = chosen_years(
        "recruitment_years", _clipped(choices, years, lag), with_parents, len(years)
    )
    spawners, recruits = np.broadcast_arrays(spawners[:, : len(with_parents)], recruits[:, lag:])
    usable = np.minimum(spawners, recruits).min(axis=0) > 0
    used = usable & np.isin(with_parents, chosen)
    if used.sum() < _FEWEST_PAIRS:
        raise InputError(
            f"{where}: {span(chosen)} has {used.sum()} pairs of spawning biomass and recruits, but "
            f"a curve needs {_FEWEST_PAIRS}. Choose more recruitment_years."
        )
    medians = [np.median(each[:, used], axis=0, keepdims=True) for each in (spawners, recruits)]
    pairs = [np.broadcast_to(each[:, used], (count, used.sum())) for each in (spawners, recruits)]
    resampled = pairs
    if is_bootstrapped := choices.bootstrap and count > 1:
        picks = rng.integers(used.sum(), size=pairs[0].shape)
        resampled = [np.take_along_axis(each, picks, axis=1) for each in pairs]
    curves = fit_curves(resampled[0], resampled[1], choices.curves, choices.breakpoint)
    notes = []
    if choices.breakpoint is None and 1 - curves.levels_off(resampled[0]).mean() > _OFTEN:
        notes.append(
            "Recruitment shows little sign of levelling off within the past spawning biomasses, so "
            "K^sp and MSY are poorly known."
        )
    curves = _viable(curves, per_recruit, notes, where)
    residuals = curves.residuals(*pairs)
    lately = np.median(np.exp(residuals[:, -_LATELY:].mean(axis=1)))
    if not 1 / _SHIFT < lately < _SHIFT:
        notes.append(
            f"The last {_LATELY} recruitments were about {lately:.2g} times what the curve gives. "
            "If that may go on, fit it to later years with --recruitment-years."
        )
    last = curves.residuals(spawners[:, -1:], recruits[:, -1:]) if usable[-1] else np.nan
    errors, described = _errors(choices.residuals, curves, residuals, last)
    fits = {
        name: _fit(fit_curves(medians[0], medians[1], [name], choices.breakpoint), int(used.sum()))
        | {"share": float((curves.curve == name).mean())}
        for name in choices.curves
    }
    how = ", refitted to a bootstrap resample in each draw" * is_bootstrapped
    return Fitted(
        Recruitment(lag=lag, bias_correction=False, **_scaled(curves, per_recruit), **errors),
        fits,
        {"Recruitment": f"fitted to the {used.sum()} recruitments of {span(chosen)}{how}"}
        | {name.capitalize(): _formula(name, fit, len(fits) > 1) for name, fit in fits.items()}
        | {"Residuals": described},
        notes,
    )


def _clipped(choices: Choices, years: range, lag: int) -> Any:
    """The history's first years may be named, although their recruits have no known parents."""
    given: Any = choices.recruitment_years
    if isinstance(given, tuple | list) and len(given) == 2 and given[0] in years[:lag]:
        return years[lag], given[1]
    return given


def _viable(curves: Curves, per_recruit: Array, notes: list[str], where: str) -> Curves:
    """A curve wholly below the replacement line has no K^sp. Such a draw is raised above it."""
    fails = np.isnan(curves.unfished_biomass(per_recruit))
    if not fails.any():
        return curves
    if fails.mean() > 0.5:
        raise InputError(
            f"{where}: with this stock-recruit curve and biology, the stock dies out without "
            "fishing. Choose other recruitment_years or biology_years."
        )
    least = 1.01 / np.broadcast_to(per_recruit, fails.shape)
    note = (
        f"In {fails.sum()} of {len(fails)} draws the stock could not replace itself unfished. "
        "Their recruitment was raised until it just does."
    )
    notes.append(note if fails.mean() > _RARELY else Remark(note))
    return curves._replace(a=np.where(fails, least, curves.a))


def _scaled(curves: Curves, per_recruit: Array) -> dict[str, Any]:
    """The same curves in terms of K^sp, unfished recruits and steepness."""
    ksp = curves.unfished_biomass(per_recruit)
    unfished, is_stick = ksp / per_recruit, curves.curve == "hockey-stick"
    steepness = np.exp(-curves.residuals(0.2 * ksp[:, None], unfished[:, None]))
    return {
        "curve": curves.curve.tolist(),
        "ksp": ksp[:, None],
        "unfished_recruits": unfished[:, None],
        "steepness": steepness.clip(0.2),
        "breakpoint": np.where(is_stick, curves.b / ksp, np.nan)[:, None]
        if is_stick.any()
        else None,
    }


def _errors(kind: str, curves: Curves, residuals: Array, last: Any) -> tuple[dict[str, Any], str]:
    errors: dict[str, Any] = {"sigma": curves.sigma[:, None]}
    size = f"s.d. {np.median(curves.sigma):.2f}"
    if kind == "resampled":  # smoothed with Silverman's bandwidth, as R's density() is
        quartiles = np.subtract(*np.percentile(residuals, [75, 25], axis=1))
        spread = np.minimum(residuals.std(axis=1, ddof=1), quartiles / 1.34)
        smoothing = 0.9 * spread[:, None] * residuals.shape[1] ** -0.2
        errors |= {"residuals": residuals[..., None], "smoothing": smoothing}
        return errors, f"resampled from the past ones and smoothed, {size}"
    errors["clip"] = _CLIP
    if kind == "independent":
        return errors, f"lognormal and independent, {size}, cut off at {_CLIP:g} s.d."
    rho = lag_one_correlation(residuals).clip(-_MOST_AUTOCORRELATION, _MOST_AUTOCORRELATION)
    errors |= {"autocorrelation": rho[:, None], "last_residual": last}
    return (
        errors,
        f"lognormal, {size}, autocorrelation {np.median(rho):.2f}, cut off at {_CLIP:g} s.d.",
    )


def lag_one_correlation(series: Array) -> Array:
    """Along the last axis, between the neighbours that have no gap."""
    both = np.isfinite(series[..., 1:] + series[..., :-1]).reshape(-1, series.shape[-1] - 1).all(0)
    early, late = (
        part - part.mean(axis=-1, keepdims=True)
        for part in (series[..., :-1][..., both], series[..., 1:][..., both])
    )
    scale = np.sqrt((early**2).sum(axis=-1) * (late**2).sum(axis=-1))
    return (early * late).sum(axis=-1) / np.where(scale > 1e-20, scale, np.inf)


def _fit(fitted: Curves, pairs: int) -> dict[str, float]:
    """With b as EqSim gives it: the breakpoint, or else the inverse of our b."""
    curve, a, b, sigma = (each.item() for each in fitted)
    likelihood = -pairs * (np.log(max(sigma, 1e-12)) + (np.log(2 * np.pi) + 1) / 2)
    b = b if curve == "hockey-stick" else 1 / b
    return {"a": a, "b": b, "sigma": sigma, "log_likelihood": float(likelihood)}


def _formula(curve: str, fit: dict[str, float], with_share: bool) -> str:
    a, b = f"{fit['a']:.5g}", f"{fit['b']:,.6g}"
    formula = {
        "hockey-stick": f"{a} min(S, {b})",
        "ricker": f"{a} S exp(−{b} S)",
        "beverton-holt": f"{a} S/(1 + {b} S)",
    }[curve]
    share = f", in {fit['share']:.0%} of the draws" * with_share
    return f"R = {formula}, s.d. {fit['sigma']:.4f}{share}"
