"""``mse run``"""

import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from mse.cli import options
from mse.cli.catalogue import DEFAULT_STUDY
from mse.support.errors import InputError, require_whole

_INTERRUPTED = 130
_GRACE = 3  # seconds for a run to stop by itself


def run(
    study: options.StudyName = None,
    om: options.Oms = None,
    mp: Annotated[
        list[str] | None,
        Option(
            metavar="NAME|FILE.py:NAME", help="A procedure, in place of the study's. Repeat it."
        ),
    ] = None,
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    keep_replicates: Annotated[
        bool, Option("--keep-replicates", help="Also store every replicate's biomass and catches.")
    ] = False,
    scheduler: options.Scheduler = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.nc", help="By default, results/STUDY.nc."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run every operating model under every procedure.

    A run that is interrupted resumes from its finished cells when given again.

    \b
    Examples:
      mse run
      mse run horse-mackerel-2016 --replicates 10000
      mse run --om BC --om VAR2 --mp RC --mp mine.py:candidate -o mine.nc
      mse run --om om.nc
      mse run my-study.toml --scheduler tcp://10.0.0.1:8786
    """
    counts = {"replicates": replicates, "years": years, "workers": workers}
    for name, count in counts.items():
        if count is not None:
            require_whole(f"--{name}", count, 1)
    if output is not None:
        inputs = [study, *(om or ()), *(each.rsplit(":", 1)[0] for each in mp or ())]
        options.output_file(output, inputs, ".nc")

    import mse
    from mse.cli import summaries, terminal
    from mse.cli.study import Study
    from mse.grid.runs import NoteWarning
    from mse.grid.store import discard
    from mse.results.storage import failures
    from mse.support.files import claimed

    _spare_dask_import()
    with terminal.stdout_kept_clear(as_json):
        chosen = Study(study, om, mp, seed=seed, keep_replicates=keep_replicates or None, **counts)
    if output is None:
        # Part of a study must not overwrite the results of the whole.
        whole = Path(study or DEFAULT_STUDY).stem
        name = whole if not (om or mp) else f"{whole}-part" if study else "run"
        output = Path("results", f"{name}.nc")
    output = options.output_file(output, chosen.files)
    _spare_operating_model(output)
    checkpoint = output.with_name(f"{output.name}.cells")
    kept = output.exists()
    with claimed(output), _ending_on_interrupt():
        try:
            with warnings.catch_warnings(), terminal.stdout_kept_clear(as_json):
                for listed in (mse.CellFailureWarning, NoteWarning):  # in the summary
                    warnings.simplefilter("ignore", listed)
                results = mse.run(
                    chosen.oms,
                    chosen.procedures,
                    output=output,
                    checkpoint=checkpoint,
                    scheduler=scheduler,
                    progress=True,
                    **chosen.settings,
                )
        except KeyboardInterrupt as error:
            running = getattr(error, "__notes__", ())
            print("Interrupted.", *running, "Give the same command to resume.", file=sys.stderr)
            raise Exit(_INTERRUPTED) from None
        kept &= len(failures(results)) == results["failure"].size
        discard(checkpoint)
    if as_json:
        terminal.print_json(summaries.as_json(results) | {"output": None if kept else str(output)})
    else:
        summaries.print_results(results)
        left = f"Every cell failed, so {output} was left as it was."
        terminal.say("\n" + (left if kept else f"Results are in {output}"))
    if failures(results):
        raise Exit(options.PARTLY_FAILED)


@contextlib.contextmanager
def _ending_on_interrupt() -> Iterator[None]:
    """Have Ctrl-C end the process even if a rule catches it, as with a bare ``except``."""

    def end() -> None:
        print(
            "Interrupted; a rule would not stop. Give the same command to resume.", file=sys.stderr
        )
        os._exit(_INTERRUPTED)

    def interrupt(*_: object) -> None:
        if timer.ident is None:
            timer.start()
        raise KeyboardInterrupt

    timer, usual = threading.Timer(_GRACE, end), signal.getsignal(signal.SIGINT)
    ours = (
        usual is signal.default_int_handler
        and threading.current_thread() is threading.main_thread()
    )
    if ours:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        timer.cancel()
        if ours:
            signal.signal(signal.SIGINT, usual)


def _spare_dask_import() -> None:
    """xarray imports dask.array, where installed, to check that its first array is not from there.

    That takes as long as a small study, so Dask is hidden for that first check.
    """
    import numpy as np
    import xarray as xr

    if "dask" not in sys.modules:
        sys.modules["dask"] = None  # type: ignore[assignment]
        with contextlib.suppress(ImportError):
            xr.Variable("x", np.zeros(1))
        del sys.modules["dask"]


def _spare_operating_model(output: Path) -> None:
    """Models and results are both .nc files, and a model may have taken hours to sample."""
    from mse.om.storage import KIND
    from mse.support.netcdf import kind_of

    kind = None
    with contextlib.suppress(InputError):
        kind = kind_of(output)
    if kind == KIND:
        raise InputError(
            f"{output}: holds an operating model, which would be lost. Choose another name."
        )
