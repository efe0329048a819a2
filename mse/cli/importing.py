"""``mse import``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from mse.cli import import_ss3, imported, options

app = Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Make an operating model from another program's assessment.\n\n"
    "\b\nExamples:\n  mse import sam fit.rds -o om.nc\n  mse import ss3 Report.sso -o om.nc",
)

_FORMATS = {  # what each imports, and an example
    "sam": ("a SAM fit that R saved", "fit.rds --recruitment-years 1998-2018"),
    "flr": (
        "an FLStock, as R data, a long CSV table, or Lowestoft files with N and F",
        "stocks.RData --name saithe --curves hockey-stick,ricker",
    ),
    "asap": ("an ASAP 3 run, from its .rdat file or its folder", "run.rdat --biology-years 5"),
    "wham": ("a WHAM fit that R saved", "fit.rds --biology-years 5"),
    "tables": (
        "tables of numbers, F and biology at age. `mse new tables` writes an example",
        "my-assessment",
    ),
}


def _add_command(kind: str, what: str, example: str) -> None:
    @app.command(
        kind,
        help=f"Import {what}.\n\nBy default, recruitment is a hockey stick fitted to all years, "
        "and biology and selectivity are those of the last ten.\n\n"
        f"\b\nExample:\n  mse import {kind} {example} -o om.nc\n  mse run --om om.nc",
    )
    def command(
        path: Annotated[Path, Argument(metavar="PATH", show_default=False)],
        output: imported.Output = None,
        name: imported.Name = None,
        stock: imported.Stock = None,
        draws: imported.Draws = None,
        curves: imported.Curves = None,
        breakpoint: imported.Breakpoint = None,
        recruitment_years: imported.RecruitmentYears = None,
        residuals: imported.Residuals = None,
        bootstrap: imported.Bootstrap = True,
        biology_years: imported.BiologyYears = None,
        selectivity_years: imported.SelectivityYears = None,
        resample: imported.Resample = True,
        fbar_ages: imported.FbarAges = None,
        surveys: Annotated[
            Path | None,
            Option(
                metavar="FILE", help="FLIndices, or a Lowestoft survey file.", hidden=kind != "flr"
            ),
        ] = None,
        seed: imported.Seed = None,
        as_json: options.Json = False,
    ) -> None:
        imported.check_output(output, [path, surveys])

        import operating_models

        om = getattr(operating_models, f"import_{kind}")(
            path,
            name=name,
            stock=stock,
            draws=draws,
            curves=curves,
            breakpoint=breakpoint,
            residuals=residuals,
            bootstrap=bootstrap,
            resample=resample,
            seed=seed,
            **imported.spans(
                biology_years=biology_years,
                selectivity_years=selectivity_years,
                recruitment_years=recruitment_years,
                fbar_ages=fbar_ages,
            ),
            **({"surveys": surveys} if surveys else {}),
        )
        imported.show(om, output, as_json)


for _kind, _about in _FORMATS.items():
    _add_command(_kind, *_about)


app.command()(import_ss3.ss3)
