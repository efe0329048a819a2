"""Writing files so that a kill or a full disk leaves the previous file whole."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mse.support.errors import InputError

PathLike = str | os.PathLike[str]


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")


def require_writable(path: PathLike) -> Path:
    """Make the file's folder and prove that a file can be made there, before any long work."""
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            what = "a folder" if path.is_dir() else "not an ordinary file"
            raise InputError(f"{path}: cannot be written: it is {what}. Give a file name.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: cannot be written: it is read-only.")
        path.parent.mkdir(parents=True, exist_ok=True)
        probe = _scratch_beside(path)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error
    return path


@contextmanager
def replacing(path: PathLike, *, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch path to write to. It takes the place of ``path`` only once it is whole.

    With ``durable``, that holds through a power cut too.
    """
    path = require_writable(path)
    target = path.resolve()  # write through a symbolic link, not over it
    scratch = _scratch_beside(target)
    try:
        yield scratch
        if durable:
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
        scratch.replace(target)
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as RuntimeError
        cause = getattr(error, "strerror", None) or f"{error} (is the disk full?)"
        raise InputError(
            f"{path}: writing failed: {cause}. Any earlier file of that name is unchanged."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Keep other runs from writing to this file. The claim ends with the process, however it ends.

    A thread that holds the claim may take it again.
    """
    import filelock

    target = path.resolve()
    lock = filelock.FileLock(target.with_name(f".{target.name}.lock"), is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"{path}: another run is writing to it. Wait for that one, or choose another name."
        ) from None
    except (OSError, NotImplementedError):  # some network file systems have no locks
        pass
    try:
        yield
    finally:
        if lock.is_locked and lock.lock_counter == 1:
            with suppress(OSError):
                Path(lock.lock_file).unlink()
        lock.release()
