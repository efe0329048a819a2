"""What study and model files share: TOML with a format version."""

import tomllib
from pathlib import Path
from typing import Any

from mse.support.errors import InputError


def parse(text: str, path: Path, newest: int) -> dict[str, Any]:
    """The file's keys, without ``format``. A file that states none is of format 1."""
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from error
    except RecursionError as error:
        raise InputError(f"{path}: its tables are nested too deeply.") from error
    version = keys.pop("format", 1)
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"{path}: format: must be {newest}, not {version!r}.")
    if version > newest:
        raise InputError(
            f"{path}: has format {version}, newer than format {newest} that this maasbanker "
            "reads. Upgrade maasbanker."
        )
    return keys
