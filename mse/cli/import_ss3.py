"""``mse import ss3``"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mse.cli import imported, options
from mse.support.errors import InputError

_STUDY = "study.toml"


def ss3(
    reports: Annotated[
        list[Path],
        Argument(
            metavar="REPORT...",
            help="Report.sso, Report.sso.gz or its folder; several of them; or a folder of runs.",
            show_default=False,
        ),
    ],
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="OM.nc|FOLDER",
            help="Store the operating model, or those of a set of runs with a study file.",
        ),
    ] = None,
    name: Annotated[str | None, Option(help="The model's name; by default the folder's.")] = None,
    stock: imported.Stock = None,
    weights: Annotated[
        str | None,
        Option(
            metavar="1,2,1|FILE",
            help="The runs' weights, in order or as a table with columns run and weight.",
        ),
    ] = None,
    biology_years: imported.BiologyYears = None,
    selectivity_years: imported.SelectivityYears = None,
    resample: imported.Resample = True,
    fbar_ages: imported.FbarAges = None,
    curves: imported.Curves = None,
    recruitment_years: imported.RecruitmentYears = None,
    draws: Annotated[
        int | None, Option(metavar="N", help="Bootstrap draws of those curves: 1,000.")
    ] = None,
    seed: imported.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Import a Stock Synthesis 3.24 or 3.30 fit, or a set of them as weighted models.

    By default the future is the report's own forecast, with its stock-recruit curve.

    \b
    Examples:
      mse import ss3 cod/Report.sso -o cod.nc
      mse run --om cod.nc
      mse import ss3 low base high --weights 1,2,1 -o grid
      mse run grid/study.toml
    """
    from operating_models.importers.ss3 import import_ss3
    from operating_models.importers.ss3.runs import find_runs, stock_name

    choices: dict[str, Any] = {
        "resample": resample,
        "curves": curves,
        "draws": draws,
        "seed": seed,
        **imported.spans(
            biology_years=biology_years,
            selectivity_years=selectivity_years,
            recruitment_years=recruitment_years,
            fbar_ages=fbar_ages,
        ),
    }
    runs = find_runs(reports)
    if len(runs) > 1 or weights is not None:
        choices["stock"] = stock or name or stock_name(runs)
        _import_set(runs, weights, output, choices, as_json)
        return
    (report,) = runs.values()
    imported.check_output(output, [report])
    om = import_ss3(report, name=name, stock=stock, **choices)
    imported.show(om, output, as_json, {"forecast": om.provenance["forecast"]})


def _import_set(
    runs: dict[str, Path],
    given_weights: str | None,
    output: Path | None,
    choices: dict[str, Any],
    as_json: bool,
) -> None:
    """Nothing is stored unless every run can be imported."""
    import mse
    from mse.cli import terminal
    from mse.support.files import replacing
    from operating_models.importers.ss3 import import_ss3
    from operating_models.importers.ss3.runs import read_weights, study_text

    weights = read_weights(given_weights, [*runs])
    text = study_text(choices["stock"], weights)
    study = None if output is None else _study_file(output, text)
    oms = [import_ss3(report, name=name, **choices) for name, report in runs.items()]
    if study:
        for om in oms:
            mse.save_om(om, study.with_name(f"{om.name}.nc"))
        with replacing(study) as scratch:
            scratch.write_text(text, encoding="utf-8")
    summaries = [
        om.summary()
        | {"weight": weights[om.name]}
        | {key: om.provenance[key] for key in ("choices", "checks", "remarks", "forecast")}
        for om in oms
    ]
    if as_json:
        terminal.print_json({"oms": summaries, "study": study and str(study)})
        return
    header = ["Run", "Weight", "Ksp", "B/Ksp", "BMSY/Ksp", "MSY", "Forecast error", "Checks"]
    terminal.table(f"{len(oms)} runs of {choices['stock']}", header, map(_row, summaries))
    for note in dict.fromkeys(note for om in oms for note in om.notes):
        whose = [om.name for om in oms if note in om.notes]
        terminal.notes([note if len(whose) == len(oms) else f"{', '.join(whose)}: {note}"])
    terminal.say(
        f"\nRun them with: mse run {study}" if study else "\nGive -o FOLDER to store them."
    )


def _study_file(output: Path, text: str) -> Path:
    if output.suffix.lower() == ".nc":
        raise InputError(
            f"{output}: a set of runs is stored as a file each, with a study file. Give -o a "
            f"folder, such as {output.with_suffix('')}."
        )
    named = output if output.suffix.lower() == ".toml" else output / _STUDY
    study = options.output_file(named, [], ".toml")
    if study.exists() and study.read_bytes().splitlines() != text.encode().splitlines():
        raise InputError(f"{study}: is another study, and would be lost. Move it, or change -o.")
    return study


def _row(summary: dict[str, Any]) -> list[str]:
    from mse.cli.terminal import number

    (stock,) = summary["stocks"].values()
    error, now = summary["forecast"]["max_ssb_error"], [*stock["bsp"].values()][-1]
    differing = sum(not check["ok"] for check in summary["checks"])
    return [
        summary["name"],
        f"{summary['weight']:g}",
        number(stock["ksp"]),
        *(f"{biomass / stock['ksp']:.2f}" for biomass in (now, stock["bsp_msy"])),
        number(stock["msy"]),
        "-" if error is None else f"{error:.2%}",
        f"{differing} DIFFER" if differing else "agree",
    ]
