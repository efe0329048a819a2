"""Finding an operating model by name or file, and keeping the built-in ones' stored fits fresh."""

import contextlib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from mse.support.errors import InputError, warn
from mse.support.files import PathLike
from operating_models.modelfile.document import (
    BUILTIN_FOLDER,
    BUILTIN_NAMES,
    fingerprint,
    locate,
    read_document,
)
from operating_models.state_space import inputs as state_space

if TYPE_CHECKING:
    from mse.om.operating_model import OperatingModel
    from operating_models.fits import Fit

STARTER_FOLDER = Path(__file__).parent / "starter"
_NETCDF_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")


def names() -> tuple[str, ...]:
    """The names of the built-in operating models."""
    return BUILTIN_NAMES


def descriptions() -> dict[str, str]:
    """A line on each built-in operating model, without loading any."""
    texts = {name: locate(name).read_text(encoding="utf-8") for name in BUILTIN_NAMES}
    return {name: tomllib.loads(text)["description"] for name, text in texts.items()}


def fit(model: PathLike) -> "Fit":
    """Fit a built-in model, by name, or a model file. Check the result's ``converged``.

    A folder of Lowestoft files, or a saved SAM fit, is fitted with the state-space model.
    """
    if _is_stored(model):
        raise InputError(f"{model}: is already fitted. Give a model file or a built-in name.")
    if state_space.is_state_space(model):
        from operating_models.state_space.fit import StateSpaceFit

        return StateSpaceFit(state_space.read(model))
    document = read_document(locate(model))

    from operating_models.aspm.assessment import Model
    from operating_models.fitting.fit import fit_model

    return fit_model(Model(document))


def load(om: PathLike) -> "OperatingModel":
    """A built-in operating model by name, one saved as NetCDF, or that of a model file.

    A model file is fitted, with a warning if the fit does not converge.
    """
    from mse.om.storage import open_om

    if isinstance(om, str) and om in BUILTIN_NAMES:
        return _stored(om)
    return open_om(locate(om)) if _is_stored(om) else _fitted(om)


def _is_stored(given: PathLike) -> bool:
    if Path(given).expanduser().is_dir():
        return False
    path = locate(given)
    with contextlib.suppress(OSError), path.open("rb") as file:
        if file.read(4) in _NETCDF_STARTS:
            return True
    return path.suffix.lower() == ".nc"


def _fitted(model: PathLike) -> "OperatingModel":
    result = fit(model)
    if not result.converged:
        warn(f"{model}: {result.warnings[0]}")
    return result.om


def _stored(name: str) -> "OperatingModel":
    """The stored fit of the present inputs: beside the model file, in the cache, or made now."""
    from mse.om.storage import open_om, save_om

    inputs = fingerprint(read_document(locate(name)))

    def places() -> Iterator[Path]:
        yield BUILTIN_FOLDER / f"{name}.nc"
        import platformdirs

        yield platformdirs.user_cache_path("maasbanker") / "fits" / f"{name}-{inputs[:16]}.nc"

    for path in places():
        with contextlib.suppress(InputError):  # missing, damaged or of a newer format
            om = open_om(path)
            if om.provenance.get("inputs_hash") == inputs:
                return om
    om = _fitted(name)
    for path in places():
        with contextlib.suppress(InputError):  # read-only: with nowhere to keep it, fit each time
            save_om(om, path)
            break
    return om
