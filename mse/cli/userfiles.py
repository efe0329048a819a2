"""Objects from a user's own Python file, named as FILE.py:NAME."""

import hashlib
import sys
import traceback
import types
from pathlib import Path
from typing import Any

from mse.support.errors import InputError, unknown
from operating_models.tables import read_text


def is_reference(name: str) -> bool:
    return name.lower().endswith(".py") or ".py:" in name.lower()


def find(reference: str, folder: Path, kind: type, *, subclass: bool = False) -> Any:
    """The ``kind`` that a reference names; unless ``subclass``, a list of them will do too."""
    file, _, name = (
        (reference, "", "") if reference.lower().endswith(".py") else reference.rpartition(":")
    )
    path = folder / Path(file).expanduser()
    names = vars(_module(path))

    def fits(value: Any) -> bool:
        if subclass:
            return isinstance(value, type) and issubclass(value, kind)
        items = value if isinstance(value, list | tuple) else [value]
        return bool(items) and all(isinstance(item, kind) for item in items)

    fitting = [key for key, value in names.items() if fits(value)]
    if not name:
        choices = ", ".join(f"{file}:{key}" for key in fitting) or f"it has no mse.{kind.__name__}"
        raise InputError(f"{path}: say which name in the file to use: {choices}.")
    if name not in names:
        raise unknown(kind.__name__.lower(), name, fitting, str(path))
    if name not in fitting:
        hint = f" The file has: {', '.join(fitting)}." if fitting else ""
        raise InputError(f"{path}: '{name}' is not an mse.{kind.__name__}.{hint}")
    return names[name]


def _module(path: Path) -> types.ModuleType:
    """Run the file once, from its source: cached bytecode can miss a quick edit."""
    source = read_text(path)
    file = path.resolve()
    # Not the file's own name, which may be that of a library, such as procedures.py.
    name = "_mse_user_" + hashlib.sha256(f"{file}{source}".encode()).hexdigest()[:12]
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(file)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # so that it can import its neighbours
    try:
        exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise InputError(_explained(error, path)) from error
    return module


def _explained(error: BaseException, path: Path) -> str:
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: {type(error).__name__}: {error.msg}."
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path.resolve())]
    cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return f"{path}{f', line {lines[-1]}' if lines else ''}: {cause}"
