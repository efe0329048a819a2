"""docs/uncertainty.md: what BC's posterior does to its projections."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import xarray as xr

import mse
import operating_models
import procedures
from docs.make._writing import claim, made_by, table, write_image, write_page
from mse.page_kit import panels
from mse.page_kit.phrases import amount
from mse.page_kit.style import BLUE, RED, styled
from operating_models import diagnostics
from operating_models.diagnostics.report import tables

DRAWS, REPLICATES, YEARS, SEED = 4_000, 20_000, 30, 1
BEST, DRAWN = "Best fit", "Posterior"
HORIZONS = (0, 10, YEARS)


def project(fit: operating_models.Fit, posterior: diagnostics.Posterior) -> xr.Dataset:
    oms = [dataclasses.replace(fit.om, name=BEST), dataclasses.replace(posterior.om, name=DRAWN)]
    mps = [procedures.RC, procedures.CC20, procedures.CC30]
    results = mse.run(oms, mps, replicates=REPLICATES, years=YEARS, seed=SEED, keep_replicates=True)
    return results.isel(stock=0)


@styled
def plot(results: xr.Dataset, first: int) -> panels.Figure:
    mps = results["mp"].values.tolist()
    figure, axes = panels.wrapped(mps, columns=len(mps), height=2.1)
    depletion, key = results["bsp_ksp"].sel(year=slice(first - 20, None)), {}
    years = depletion["year"].values
    for ax, mp in zip(axes, mps, strict=True):
        for om, colour in ((BEST, BLUE), (DRAWN, RED)):
            own = depletion.sel(om=om, mp=mp)
            (key[f"{om}, median"],) = ax.plot(years, own.sel(percentile=50), color=colour)
            low = own.sel(percentile=5)
            (key[f"{om}, 5th percentile"],) = ax.plot(years, low, "--", color=colour)
        panels.year_axis(ax, years[0], years[-1], 4)
        panels.amount_axis(ax, float(depletion.sel(percentile=50).max()))
    axes[0].set_ylabel("Spawning biomass / Ksp")
    panels.legend(figure, key)
    return figure


def _change(results: xr.Dataset, year: int) -> xr.DataArray:
    low = results["bsp_ksp"].sel(year=year, percentile=5)
    return low.sel(om=DRAWN) - low.sel(om=BEST)


def _change_error(results: xr.Dataset, year: int, chains: int) -> xr.DataArray:
    """From the spread among the chains. Replicates take the draws, and so the chains, in turn."""
    paths = results["bsp_ksp_replicates"].sel(year=year)
    each = [paths.isel(replicate=slice(c, None, chains)) for c in range(chains)]
    low = xr.concat([own.quantile(0.05, "replicate") for own in each], "chain")
    return (low.sel(om=DRAWN) - low.sel(om=BEST)).std("chain", ddof=1) / np.sqrt(chains)


def _percentiles(results: xr.Dataset, first: int, chains: int) -> str:
    rows = []
    for year in (first + horizon for horizon in HORIZONS):
        change, error = _change(results, year), _change_error(results, year, chains)
        for mp in results["mp"].values.tolist()[: 1 if year == first else None]:
            own = results["bsp_ksp"].sel(year=year, mp=mp)
            values = [own.sel(om=om, percentile=p) for p in (50, 5) for om in (BEST, DRAWN)]
            shift = f"{float(change.sel(mp=mp)):+.3f} ± {float(error.sel(mp=mp)):.3f}"
            cells = [f"{float(value):.3f}" for value in values]
            rows.append([str(year), "any" if year == first else mp, *cells, shift])
    columns = [f"{name}, {om.lower()}" for name in ("Median", "5th") for om in (BEST, DRAWN)]
    return table(["Year", "Procedure", *columns, "Change in the 5th"], rows, 2)


def _conclusions(results: xr.Dataset, first: int) -> Iterator[str]:
    start = results["bsp_ksp"].sel(year=first, percentile=5).isel(mp=0)
    best, drawn = (float(start.sel(om=om)) for om in (BEST, DRAWN))
    changes = {horizon: _change(results, first + horizon).values for horizon in HORIZONS[1:]}
    later = " and ".join(
        f"by {change.min():.3f} to {change.max():.3f} in {first + horizon}"
        for horizon, change in changes.items()
    )
    yield claim(
        drawn < best and all((change > 0).all() for change in changes.values()),
        "The draws lower the 5th percentile at first, and raise it later. The best fit takes B/K "
        f"in {first} as known, {best:.2f}, where the posterior's 5th percentile is {drawn:.2f}. "
        f"Under the three procedures it is then higher than the best fit's, {later}.",
    )


def _scale(fit: operating_models.Fit, posterior: diagnostics.Posterior) -> str:
    ksp = posterior.parameters.loc["recruitment.ksp"]
    above = (posterior.draws["recruitment.ksp"] > ksp["mode"]).mean()
    return claim(
        above > 0.75 and fit.om.history.fishing.max() > 0.95,
        f"The posterior of K is lopsided: {above:.0%} of the draws are above the best fit's "
        f"{amount(ksp['mode'] / 1000)} kt, because a smaller stock could hardly have given the "
        "catches of the 1950s. The same future catch is a smaller share of a larger stock. So the "
        "later gain rests on that limit, and on the pelagic selectivity assumed for those years.",
    )


def _sampler(posterior: diagnostics.Posterior) -> Iterator[str]:
    _, sentence, (_, header, rows) = tables.finding(posterior)
    yield claim(posterior.converged, sentence)
    yield claim(
        not posterior.divergences,
        "Some draws meet the harvest cap in 1998, when the purse seiners took many young fish. "
        "Several recruitment residuals move that wall, so the sampler "
        "[treats it apart](diagnostics.md#posterior-draws), and no trajectory diverges on it.",
    )
    yield table(header, rows)


def main() -> None:
    fit = operating_models.fit("BC")
    posterior = diagnostics.posterior(fit, DRAWS, seed=SEED)
    results, first = project(fit, posterior), fit.om.first_projection_year
    chains = posterior.om.provenance["posterior"]["chains"]
    image = write_image(plot(results, first), "uncertainty.png")
    blocks = [
        "# Parameter uncertainty in the base case",
        "The papers project from the best fit alone. This page projects BC from its posterior too:",
        f"    mse fit BC --draws {DRAWS} -o BC-draws.nc\n"
        f"    mse run --om BC --om BC-draws.nc --mp RC --mp CC20 --mp CC30",
        made_by("uncertainty"),
        "## The 5th percentile",
        *_conclusions(results, first),
        f"![The median and 5th percentile of B/K, from the best fit and the posterior]({image})",
        _percentiles(results, first, chains),
        "B/K is spawning biomass over each replicate's own K. There are "
        f"{REPLICATES:,} replicates, which take the {DRAWS:,} draws in turn and meet the same "
        "future noise as the best fit's. ± is a rough Monte Carlo standard error, from the spread "
        "among the chains.",
        _scale(fit, posterior),
        "Natural mortality, steepness and the autumn survey's catchability are fixed in BC, so the "
        "draws hold none of their uncertainty. The priors are in "
        "[diagnostics.md](diagnostics.md#posterior-draws).",
        "## The sampler",
        *_sampler(posterior),
    ]
    write_page("uncertainty.md", blocks)
