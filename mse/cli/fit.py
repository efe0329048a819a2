"""``mse fit``"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, Exit, Option

from mse.cli import options
from mse.support.errors import InputError
from mse.support.progress import progress_bar

if TYPE_CHECKING:
    from mse.om.operating_model import OperatingModel
    from operating_models.aspm.assessment import Model
    from operating_models.diagnostics.report.tables import Table
    from operating_models.fits import Fit

_YEARS_SHOWN = 5
# A diagnostic's key in the JSON, and what makes its result from the fit.
Task = tuple[str, Callable[..., Any]]


class Asked(NamedTuple):
    jitter: int | None = None
    retro: int | None = None
    profile: Sequence[str] = ()
    self_test: int | None = None
    draws: int | None = None
    seed: int = 1


def _count(text: str) -> Any:
    return Option(metavar="N", min=1, help=text, show_default=False)


def fit(
    model: Annotated[
        str,
        Argument(
            metavar="NAME|MODEL.toml|FOLDER|SAM-FIT",
            help="A built-in model, a model file, a folder of Lowestoft files or a saved SAM fit.",
        ),
    ],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="OM.nc", help="Store the operating model.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a page of plots and tables.")
    ] = None,
    compare: Annotated[
        list[str] | None,
        Option(metavar="NAME|FILE", help="Show another model, or an OM.nc, beside it. Repeat it."),
    ] = None,
    jitter: Annotated[int | None, _count("Refit from N scattered starts.")] = None,
    retro: Annotated[int | None, _count("Refit without the last 1 to N years: Mohn's ρ.")] = None,
    profile: Annotated[
        list[str] | None,
        Option(
            metavar="PARAMETER",
            help="Profile −lnL over a parameter, or over PARAMETER=1,2,3. Repeat it.",
        ),
    ] = None,
    self_test: Annotated[int | None, _count("Refit N data sets simulated from the fit.")] = None,
    draws: Annotated[int | None, _count("Store N draws of the uncertainty in the OM.")] = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="Random seed.")] = 1,
    as_json: options.Json = False,
) -> None:
    """Fit an operating model to a stock's data, and check the fit.

    Age data are fitted with the state-space model, and its draws come from the normal
    approximation. Those of a production model come from NUTS.

    Exits 1 if the fit, or the chains of --draws, did not converge.

    \b
    Examples:
      mse fit BC
      mse fit my-stock/model.toml -o my-stock.nc --report my-stock.html
      mse fit BC --jitter 20 --retro 5 --profile ksp --self-test 20
      mse fit BC --profile steepness=0.6,0.75,0.9
      mse fit BC --compare Alt1 --compare Alt2 --report models.html
      mse fit BC --draws 1000 -o BC-draws.nc
      mse fit cod-folder -o cod.nc --report cod.html
    """
    compare = compare or []
    _check_outputs(output, report, [model, *compare])
    if not _is_model_file(model):
        raise InputError(f"{model}: is already fitted. Give a model file or a built-in name.")

    import mse
    from mse.cli import terminal
    from operating_models import diagnostics
    from operating_models.state_space.inputs import is_state_space

    with terminal.stdout_kept_clear(as_json):
        plan = _state_space if is_state_space(model) else _production
        make, tasks = plan(model, Asked(jitter, retro, profile or [], self_test, draws, seed))
        others = [_counterpart(name, plotted=report is not None) for name in compare]
        fitted = make()
        checks = [(key, _run(key, task, fitted)) for key, task in tasks]
        compared = [other() for other in others]
    posterior = dict(checks).get("posterior")
    if output is not None:
        mse.save_om((posterior or fitted).om, output)
    if report is not None:
        results = [check for _, check in checks]
        diagnostics.write_report(fitted, report, checks=results, compare=compared)
    oms = [each if isinstance(each, mse.OperatingModel) else each.om for each in compared]
    if as_json:
        terminal.print_json(_summary(fitted, checks, oms))
    else:
        _print(fitted, [check for _, check in checks], oms)
        _say_where(output, report, draws)
    if not (fitted.converged and (posterior is None or posterior.converged)):
        raise Exit(options.PARTLY_FAILED)


def _check_outputs(output: Path | None, report: Path | None, models: Sequence[str]) -> None:
    """No output may replace the other or an input, or be named as another kind of file."""
    inputs = [path for name in models for path in _inputs(name)]
    if output and report and output.resolve() == report.resolve():
        raise InputError(f"{output}: is given to both --output and --report.")
    for path, suffix in ((output, ".nc"), (report, ".html")):
        if path:
            options.output_file(path, inputs, suffix)


def _inputs(name: str) -> Iterator[Path]:
    from operating_models.modelfile.document import locate, read_document
    from operating_models.state_space import inputs

    if not _is_model_file(name):
        yield locate(name)
    elif inputs.is_state_space(name):
        given = Path(name)
        yield from (*inputs.read(name).files, *(given.iterdir() if given.is_dir() else [given]))
    else:
        for _, value, origin in read_document(locate(name)).leaves():
            yield from (Path(origin.file), *([value] if isinstance(value, Path) else []))


def _is_model_file(name: str) -> bool:
    return Path(name).suffix.lower() != ".nc"


def _counterpart(name: str, plotted: bool) -> Callable[[], "Fit | OperatingModel"]:
    """Read a model to compare now, and fit it later. A table needs only a built-in's stored fit."""
    import operating_models
    from operating_models.state_space.inputs import is_state_space

    if _is_model_file(name) and (plotted or name not in operating_models.names()):
        return (_state_space if is_state_space(name) else _production)(name, Asked())[0]
    om = operating_models.load(name)
    return lambda: om


def _state_space(name: str, asked: Asked) -> tuple[Callable[[], "Fit"], list[Task]]:
    """What makes the fit, and the checks that were asked for. Nothing is fitted yet."""
    from operating_models.diagnostics.peels import check_peels, retrospective
    from operating_models.importers.conditioning.choices import Choices
    from operating_models.state_space.fit import StateSpaceFit
    from operating_models.state_space.inputs import read

    for option in ("jitter", "profile", "self_test"):
        if getattr(asked, option):
            raise InputError(
                f"--{option.replace('_', '-')} is for production models. A state-space fit tries "
                "several starts by itself, and takes --retro, --draws and --compare."
            )
    source = read(name)
    given = {"draws": asked.draws, "seed": asked.seed != Asked().seed and asked.seed}
    choices = {**source.conditioning, **{k: v for k, v in given.items() if type(v) is int}}
    Choices.of(choices)
    source = dataclasses.replace(source, conditioning=choices)
    tasks: list[Task] = []
    if asked.retro:
        check_peels(source, asked.retro)
        tasks.append(("retrospective", partial(retrospective, peels=asked.retro)))
    return partial(StateSpaceFit, source), tasks


def _production(name: str, asked: Asked) -> tuple[Callable[[], "Fit"], list[Task]]:
    from operating_models.aspm.assessment import Model
    from operating_models.fitting.fit import fit_model

    model = Model.read(name)
    return partial(fit_model, model), list(_tasks(model, asked))


def _tasks(model: "Model", asked: Asked) -> Iterator[Task]:
    """What was asked for, each checked against the model before anything is fitted."""
    from operating_models import diagnostics

    jitter, retro, profiles, self_test, draws, seed = asked
    if jitter:
        yield "jitter", partial(diagnostics.jitter, runs=jitter, seed=seed)
    if retro:
        from operating_models.diagnostics.peels import peeled

        peeled(model, retro)
        yield "retrospective", partial(diagnostics.retrospective, peels=retro)
    for name, values in map(_profile, profiles):
        from operating_models.diagnostics.profiles import checked

        whole = checked(model, name, values)
        yield "profile", partial(diagnostics.profile, parameter=whole, values=values)
    if self_test:
        yield "self_test", partial(diagnostics.self_test, runs=self_test, seed=seed)
    if draws:
        from operating_models.diagnostics.draws import check

        check(model, draws)
        yield "posterior", partial(diagnostics.posterior, draws=draws, seed=seed)


def _profile(text: str) -> tuple[str, list[float] | None]:
    name, equals, values = text.partition("=")
    try:
        return name.strip(), [float(value) for value in values.split(",")] if equals else None
    except ValueError:
        raise InputError(
            f"--profile {text}: the values must be numbers between commas, as in {name}=0.6,0.9."
        ) from None


def _run(key: str, task: Callable[..., Any], fitted: "Fit") -> Any:

    with progress_bar(key.replace("_", "-").capitalize()) as progress:
        return task(fitted, progress=progress)


def _summary(
    fitted: "Fit", checks: Sequence[tuple[str, Any]], oms: Sequence["OperatingModel"]
) -> dict[str, Any]:
    summary = fitted.summary()
    for key, check in checks:
        if key == "profile":
            summary.setdefault("profiles", []).append(check.summary())
        else:
            summary[key] = check.summary()
    for om in oms:
        record = {key: om.provenance[key] for key in ("converged", "nll") if key in om.provenance}
        summary.setdefault("compare", []).append(om.summary() | record)
    return summary


def _print(fitted: "Fit", checks: Sequence[Any], oms: Sequence["OperatingModel"]) -> None:
    """The verdict and the warnings come last, where a long output leaves them in view."""
    from mse.cli import summaries, terminal
    from operating_models.diagnostics.report import tables
    from operating_models.state_space.fit import StateSpaceFit

    def show(table: "Table") -> None:
        if table.rows:
            terminal.matrix(*table)

    summaries.print_om(fitted.om)
    if isinstance(fitted, StateSpaceFit):
        for label, choice in fitted.om.provenance["choices"].items():
            terminal.say(f"{label}: {choice}")
        show(tables.by_year(fitted, _YEARS_SHOWN))
    show(tables.likelihood(fitted))
    show(tables.parameters(fitted))
    findings = [tables.finding(check) for check in checks]
    for finding in findings:
        show(finding.table)
    if oms:
        show(tables.side_by_side([fitted.om, *oms]))
        terminal.notes(tables.others_notes([fitted.om, *oms]))
    terminal.say(f"\n{tables.verdict(fitted)}", "bold green" if fitted.converged else "bold red")
    for title, sentence, _ in findings:
        terminal.say(f"{title}: {sentence}")
    terminal.notes((line for each in (fitted, *checks) for line in each.warnings), "Warning")


def _say_where(output: Path | None, report: Path | None, draws: int | None) -> None:
    from mse.cli import terminal

    what = "The operating model" + f", with its {draws or 0:,} draws," * bool(draws)
    terminal.say(
        f"\n{what} is in {output}" if output else "\nGive -o to store the operating model."
    )
    terminal.say(f"The report is in {report}" if report else "Give --report to see the plots.")
