"""The report on a fit: what was read, the verdict, the fit to the data, the stock, and checks."""

from collections.abc import Iterable, Mapping, Sequence
from typing import get_args

from mse.om.operating_model import OperatingModel
from mse.page_kit.page import Page, browser_fonts
from mse.page_kit.phrases import counted, in_groups
from mse.page_kit.style import looks
from mse.support.errors import InputError
from mse.support.files import PathLike, require_writable
from operating_models.checking import Understood, understood
from operating_models.diagnostics.draws import Posterior
from operating_models.diagnostics.peels import Retrospective, most_peels, retrospective
from operating_models.diagnostics.refits import require_fit
from operating_models.diagnostics.report import at_age, history, observations, selectivity, tables
from operating_models.diagnostics.report import checks as check_figures
from operating_models.diagnostics.report.history import Looks, Oms
from operating_models.diagnostics.report.inputs import add_inputs
from operating_models.diagnostics.report.tables import Check
from operating_models.fits import Fit as AnyFit
from operating_models.fitting.fit import Fit
from operating_models.state_space.checking import described
from operating_models.state_space.fit import StateSpaceFit

_MOST_PANELS = 15
_USUAL_PEELS = 5


def write_report(
    fit: AnyFit,
    path: PathLike,
    *,
    checks: Iterable[Check] = (),
    compare: Iterable[AnyFit | OperatingModel] = (),
) -> None:
    """Write a fit as one HTML page, which needs no network and is laid out for printing.

    ``checks`` are results of `jitter`, `retrospective`, `profile`, `self_test` and `posterior`.
    ``compare`` are other fits, or operating models, which lack index fits and residuals.
    The page of a state-space fit always has a retrospective analysis, if its years allow one.
    """
    if not isinstance(fit, StateSpaceFit):
        require_fit(fit)
    checks = _listed("checks", checks, get_args(Check))
    models = [fit, *_listed("compare", compare, (AnyFit, OperatingModel))]
    require_writable(path)
    if isinstance(fit, StateSpaceFit) and not any(isinstance(c, Retrospective) for c in checks):
        peels = min(most_peels(fit.source), _USUAL_PEELS)
        checks += [retrospective(fit, peels)] if peels else []
    own = [each if isinstance(each, OperatingModel) else each.om for each in models]
    drawn = [check.om for check in checks if isinstance(check, Posterior)]
    labels = tables.distinct(om.name for om in own + drawn)
    oms = dict(zip(labels, own + drawn, strict=True))
    fits = {name: each for name, each in zip(labels, models, strict=False) if isinstance(each, Fit)}
    styles = dict(zip(labels, looks(len(labels)), strict=True))
    page = Page(f"The fit of {fit.name}", fit.om.description)
    with browser_fonts():
        add_inputs(page, _read(fit))
        _verdict(page, fit, checks, own)
        if isinstance(fit, Fit):
            _indices(page, fits, styles)
            _samples(page, fit)
            _selectivity(page, fit)
            _stock(page, fits, oms, styles)
        elif isinstance(fit, StateSpaceFit):
            _at_age(page, fit, oms, styles)
        _estimates(page, fit)
        for check in checks:
            _check(page, check)
    page.write(path)


def _listed(name: str, given: Iterable, kinds: tuple[type, ...]) -> list:
    items = list(given) if isinstance(given, Iterable) else [given]
    for item in items:
        if not isinstance(item, kinds):
            wanted = " or ".join(kind.__name__ for kind in kinds)
            raise InputError(f"{name} must be a list of {wanted}, not of {type(item).__name__}.")
    return items


def _read(fit: AnyFit) -> Understood:
    if isinstance(fit, Fit):
        return understood(fit.name, fit.model.file)
    assert isinstance(fit, StateSpaceFit)
    return described(fit.source)


def _table(page: Page, table: tables.Table) -> None:
    if table.rows:
        page.table(table.header, table.rows, f"{table.title}.")


def _verdict(
    page: Page, fit: AnyFit, checks: Sequence[Check], oms: Sequence[OperatingModel]
) -> None:
    page.section("Verdict")
    page.notice(tables.verdict(fit), tone="good" if fit.converged else "bad")
    if checks:
        findings = [f"{title}: {sentence}" for title, sentence, _ in map(tables.finding, checks)]
        mixed = all(check.converged for check in checks if isinstance(check, Posterior))
        page.notice("Checks", findings, "" if mixed else "bad")
    warnings = [*fit.warnings, *(warning for check in checks for warning in check.warnings)]
    if warnings:
        page.notice(counted(len(warnings), "warning"), warnings)
    notes = [note for note in oms[0].notes if note not in warnings]
    notes += tables.others_notes(oms)
    if notes:
        page.notice("Notes", notes)
    _table(page, tables.status(fit.om))
    if len(oms) > 1:
        _table(page, tables.side_by_side(oms))


def _indices(page: Page, fits: Mapping[str, Fit], styles: Looks) -> None:
    fit = next(iter(fits.values()))
    groups = in_groups(fit.model.indices.names, _MOST_PANELS)
    if not groups:
        return
    page.section("Indices")
    caption = (
        "Each index, with one standard deviation of its error each way, and its prediction. A "
        "dotted line is a prediction of an index that is not fitted."
    )
    caption += " Crosses are another model's observations, where they differ." * (len(fits) > 1)
    for names in groups:
        page.figure(observations.index_fits(fits, styles, names), caption)
    for names in groups:
        page.figure(
            observations.index_residuals(fit, names),
            f"Standardised residuals of {fit.model.name}, ln(observed/predicted)/σ. About 19 in 20 "
            "should lie in the grey band, without long runs on one side.",
        )
    _table(page, tables.index_errors(fit))


def _samples(page: Page, fit: Fit) -> None:
    groups, keys = observations.length_groups(fit), [*fit.model.keys]
    if groups or keys:
        page.section("Lengths and ages" if keys else "Lengths")
    for some in in_groups(groups, 4):
        page.figure(
            observations.length_bubbles(fit, some),
            "Standardised residuals of the proportions at length, by area. White: more fish were "
            "seen than predicted. Blue: fewer. A row or a diagonal of one colour is a misfit.",
        )
    for some in in_groups(groups, _MOST_PANELS):
        page.figure(observations.mean_lengths(fit, some), "Proportions at length, over all years.")
    for names in in_groups(keys, _MOST_PANELS):
        page.figure(observations.mean_ages(fit, names), "Mean age at length in the keys.")


def _selectivity(page: Page, fit: Fit) -> None:
    page.section("Selectivity")
    captions = {True: "Selectivity at length.", False: "Selectivity at age, in mid-year."}
    for by_length, caption in captions.items():
        for shown in in_groups(selectivity.selectivity_panels(fit, by_length), _MOST_PANELS):
            page.figure(selectivity.selectivities(fit, shown, by_length), caption)


def _stock(page: Page, fits: Mapping[str, Fit], oms: Oms, styles: Looks) -> None:
    fit = next(iter(fits.values()))
    page.section("The stock" if len(fit.model.stocks) == 1 else "The stocks")
    if fit.model.recruitment.names:
        page.figure(
            history.recruitment_residuals(fits, styles),
            f"Recruitment residuals, with 1.96 standard errors each way for {fit.model.name}.",
        )
    band = " A band holds 90% of the draws, about their median."
    band *= any(om.draws > 1 for om in oms.values())
    for stock in fit.model.stocks:
        page.figure(
            history.trajectories(oms, styles, stock),
            f"The stock's history. The harvest is that of the most heavily fished age.{band}",
        )
    caption = f"Each fleet's exploitable biomass, relative to Ksp.{band}"
    if len(fit.om.stocks) * len(fit.om.sexes) > 1:
        caption += " Stocks and sexes count by how hard the fleet has lately fished each."
    for fleets in in_groups(fit.om.fleets, _MOST_PANELS):
        page.figure(history.exploitable(oms, styles, fleets), caption)
    page.figure(history.catches(fit.om), "Catches by fleet.")


def _at_age(page: Page, fit: StateSpaceFit, oms: Oms, styles: Looks) -> None:
    page.section("The stock")
    caption = f"The stock and its catch. A band is the 95% interval of {fit.name}."
    page.figure(at_age.summary(fit, oms, styles), caption)
    page.figure(at_age.fishing(fit), "F at each age. Ages that share a state share a line.")
    with page.fold("The stock by year"):
        _table(page, tables.by_year(fit))
    page.section("Residuals at age")
    for some in in_groups([each.name for each in fit.data.series], 4):
        page.figure(
            at_age.residuals(fit, some),
            "ln(observed/fitted)/σ. White: more fish were seen than fitted. Blue: fewer. A row, "
            "column or diagonal of one colour is a misfit. The states were fitted to these same "
            "data, so the residuals are smaller than those of predictions a year ahead.",
        )
    page.section("Catches and surveys")
    for series in fit.data.series:
        page.figure(at_age.fitted(fit, series), "Observed and fitted, on a logarithmic scale.")


def _estimates(page: Page, fit: AnyFit) -> None:
    page.section("Estimates")
    _table(page, tables.likelihood(fit))
    _table(page, tables.parameters(fit))
    page.facts({"SHA-256 of the model file and its tables": fit.om.provenance["inputs_hash"]})


def _check(page: Page, check: Check) -> None:
    title, sentence, table = tables.finding(check)
    page.section(title)
    page.text(sentence)
    for figure, caption in check_figures.figures(check):
        page.figure(figure, caption)
    _table(page, table)
