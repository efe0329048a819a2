"""``mse refpoints``"""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from mse.cli import options
from mse.cli.forecast import Om
from mse.support.errors import InputError

_LABELS = {
    "f_msy": "F_MSY",
    "f_msy_lower": "F_MSY, lower",
    "f_msy_upper": "F_MSY, upper",
    "f_p05": "F_P.05",
    "f_p05_no_trigger": "F_P.05 without Btrigger",
    "f_lim": "F_lim",
    "msy": "Median yield at F_MSY",
    "bsp_msy": "Median Bsp at F_MSY",
    "blim": "Blim",
    "btrigger": "Btrigger",
    "f_01": "F0.1",
    "f_max": "Fmax",
    "f_crash": "Fcrash",
}
_PICTURES = (".png", ".pdf", ".svg")


def refpoints(
    om: Om,
    blim: Annotated[float | None, Option(metavar="T", help="By default 20% of Ksp.")] = None,
    btrigger: Annotated[
        float | None, Option(metavar="T", help="For F_P.05, F falls in proportion below this.")
    ] = None,
    f_sd: Annotated[
        float, Option(metavar="S", help="Innovation s.d. of the AR(1) error in log F.")
    ] = 0.0,
    f_rho: Annotated[float, Option(metavar="R", help="Its autocorrelation.")] = 0.0,
    spr: Annotated[
        list[float] | None, Option(metavar="SHARE", help="By default 0.3 and 0.4. Repeat it.")
    ] = None,
    highest_f: Annotated[float | None, Option(metavar="F", help="The end of the grid.")] = None,
    replicates: Annotated[int, Option(metavar="N")] = 1000,
    years: Annotated[int, Option(metavar="N", help="The last quarter is summarised.")] = 200,
    seed: Annotated[int, Option(metavar="N")] = 1,
    plot: Annotated[
        Path | None, Option(metavar="FILE.png", help="Draw yield, biomass and risk against F.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Reference points: per recruit, and by simulation as in EqSim.

    \b
    Examples:
      mse refpoints BC
      mse refpoints saithe.nc --blim 106000 --f-sd 0.24 --f-rho 0.42 --plot saithe.png
    """
    import mse
    import operating_models
    from mse.cli import terminal
    from mse.support.files import replacing

    if plot and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"{plot}: name the plot as one of {', '.join(_PICTURES)}.")
    file = plot and options.output_file(plot, [om])
    with terminal.stdout_kept_clear(as_json):
        points = mse.refpoints(
            operating_models.load(om),
            blim=blim,
            btrigger=btrigger,
            f_sd=f_sd,
            f_rho=f_rho,
            spr=spr or (0.3, 0.4),
            highest_f=highest_f,
            replicates=replicates,
            years=years,
            seed=seed,
        )
    if file:
        with replacing(file) as scratch:
            points.plot().savefig(scratch, format=file.suffix[1:].lower())
    if as_json:
        terminal.print_json({key: value for key, value in vars(points).items() if key != "curves"})
        return
    for stock, found in points.stocks.items():
        errors = points.errors[stock]
        rows = (
            [
                _LABELS.get(name, f"F at SPR {name.removeprefix('f_spr')}%"),
                "none" if math.isnan(value) else terminal.number(value),
                terminal.number(errors[name], 2) if name in errors else "",
            ]
            for name, value in found.items()
            if name != "btrigger" or btrigger
        )
        title = f"Reference points of {stock}; F is the {points.measure}"
        terminal.table(title, ["", "Value", "Monte Carlo s.e."], rows)
    terminal.notes(points.notes)
