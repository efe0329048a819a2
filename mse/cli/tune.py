"""``mse tune``"""

import sys
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from mse.cli import options
from mse.support.errors import InputError

if TYPE_CHECKING:
    from mse.decisions.tuning import Attempt


def _goal(text: str) -> tuple[str, float]:
    metric, _, value = text.rpartition("=")
    try:
        if metric:
            return metric.strip(), float(value)
    except ValueError:
        pass
    raise InputError(f"--target: write a statistic and a number, as in risk3=0.05, not '{text}'.")


def tune(
    mp: options.Mp,
    parameter: Annotated[
        str, Option(metavar="NAME", help="The rule parameter: gain, or TrackCpue.gain.")
    ],
    target: Annotated[
        str, Option(metavar="STATISTIC=VALUE", help="To meet over the weighted operating models.")
    ],
    between: Annotated[tuple[float, float], Option(metavar="LOW HIGH", help="Where to search.")],
    study: options.StudyName = None,
    om: options.Oms = None,
    stock: Annotated[
        str | None, Option(metavar="NAME", help="The stock to judge; by default the worst.")
    ] = None,
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Find the value of one rule parameter that meets a target.

    Exits 1 if the target cannot be reached in the range. For several parameters, see mse search.

    \b
    Examples:
      mse tune --mp OMP3a --parameter ConstantCatch.tonnes --target risk3=0.05 --between 0 60000
      mse tune my-study.toml --mp mine.py:candidate --parameter gain \\
          --target final_depletion=0.5 --between 5000 80000
    """
    metric, value = _goal(target)

    import mse
    from mse.cli import terminal
    from mse.cli.study import Study

    def watch(attempt: "Attempt") -> None:
        verdict = "meets" if attempt.meets else "misses"
        line = f"{parameter} = {attempt.value:<10g} {metric} = {attempt.statistic:<10.5g} {verdict}"
        print(line, file=sys.stderr)

    counts = {"replicates": replicates, "years": years, "seed": seed, "workers": workers}
    try:
        with terminal.stdout_kept_clear(as_json):
            chosen = Study(study, om, [mp], scheduler=scheduler, keep_replicates=False, **counts)
            tuning = mse.tune(
                chosen.oms,
                chosen.procedure,
                parameter,
                metric=metric,
                target=value,
                between=between,
                stock=stock,
                watch=watch,
                **chosen.settings,
            )
    except mse.TargetOutOfReach as error:
        if as_json:
            attempts = [attempt._asdict() for attempt in error.attempts]
            terminal.print_json({"reached": False, "message": str(error), "attempts": attempts})
        else:
            terminal.say(f"\nNot tuned: {error}", "bold red")
        raise Exit(options.PARTLY_FAILED) from None
    if as_json:
        attempts = [attempt._asdict() for attempt in tuning.attempts]
        found = {"procedure": tuning.procedure.settings(), "attempts": attempts}
        terminal.print_json({"reached": True} | vars(tuning) | found)
        return
    terminal.say(
        f"\n{parameter} = {tuning.value:g} gives {metric} = {tuning.achieved:.5g} "
        f"(standard error {tuning.se:.2g}); the target is {value:g}.",
        "bold",
    )
    terminal.say(f"On fresh replicates it gives {tuning.fresh:.5g}.")
    terminal.notes(tuning.notes)
