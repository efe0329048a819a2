"""What the stored NetCDF formats share: identifying attributes, checks on opening, and writing."""

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from mse.support import checksum
from mse.support.errors import InputError
from mse.support.files import PathLike
from mse.support.version import __version__

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
LOCK = threading.RLock()  # netCDF4 is not thread-safe, so every use of it holds this


def identity(kind: str, version: int, title: str) -> dict[str, str | int]:
    """Global attributes that say what a file is. No time stamp: equal runs give equal files."""
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "source": f"maasbanker {__version__}",
        "history": f"Made by maasbanker {__version__}",
        "format": f"maasbanker {kind}",
        "format_version": version,
        "package_version": __version__,
    }


def _lost_its_checksum(path: Path) -> bool:
    """Whether there is just room for a checksum after the end that HDF5's superblock states.

    A file that another program has saved or edited stops at that end.
    """
    with path.open("rb") as file:
        head = file.read(52)
    if not head.startswith(_SIGNATURE) or len(head) < 52:
        return False
    at = {0: 40, 1: 44}.get(head[8], 28)  # by the superblock's version
    return path.stat().st_size == int.from_bytes(head[at : at + 8], "little") + checksum.SIZE


@contextmanager
def _open(path: PathLike) -> Iterator[netCDF4.Dataset]:
    """The bytes are checked before the library sees them, since damage can crash or hang it."""
    file = Path(path).absolute()
    if not file.is_file():
        raise InputError(f"{path}: no such file.")
    try:
        matches = checksum.matches(file)
        damaged = _lost_its_checksum(file) if matches is None else not matches
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    if damaged:
        raise InputError(
            f"{path}: the file is damaged: it no longer matches its checksum. Restore it from a "
            "copy, or make it again."
        )
    with LOCK:
        try:
            opened = netCDF4.Dataset(file)
        except OSError as error:
            raise InputError(f"{path}: not a NetCDF file, or cut short or damaged.") from error
        with opened:
            yield opened


def kind_of(path: PathLike) -> str:
    """What a file says that it holds."""
    with _open(path) as file:
        return str(vars(file).get("format")).removeprefix("maasbanker ")


@contextmanager
def stored(path: PathLike, kind: str, version: int) -> Iterator[netCDF4.Dataset]:
    """Open a file of this kind, refusing any other kind and any newer version."""
    with _open(path) as file:
        found, written = vars(file).get("format"), vars(file).get("format_version", "")
        if found != f"maasbanker {kind}" or not str(written).isdigit():
            holds = f"; it holds '{found}'" if found else ""
            raise InputError(f"{path}: not a maasbanker {kind} file{holds}.")
        if int(written) > version:
            raise InputError(
                f"{path}: has format version {written}, newer than version {version} that "
                f"maasbanker {__version__} reads. Upgrade maasbanker."
            )
        file.set_auto_mask(False)
        try:
            yield file
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        except (AttributeError, LookupError, TypeError, ValueError, RuntimeError, OSError) as error:
            raise InputError(f"{path}: the file is damaged: cannot read {error}.") from error


def dump(
    dataset: xr.Dataset,
    path: Path,
    compressed: Iterable[Hashable] = (),
    more: Callable[[netCDF4.Dataset], None] | None = None,
) -> None:
    """Write a dataset, then whatever ``more`` adds to the open file, then a checksum of it all.

    ``to_netcdf`` would import Dask, where installed, just to look for a cluster.
    """
    # CF forbids a fill value on a coordinate, and xarray adds one to any that holds floats.
    floats = [name for name, values in dataset.coords.items() if values.dtype.kind == "f"]
    encoding: dict[Hashable, Any] = {name: {"_FillValue": None} for name in floats}
    encoding |= {name: {"zlib": True} for name in compressed}
    loaded = dataset.compute()
    with LOCK, closing(xr.backends.NetCDF4DataStore.open(path, mode="w", lock=False)) as store:
        loaded.dump_to_store(store, encoding=encoding)
        if more:
            more(store.ds)
    checksum.append(path)
