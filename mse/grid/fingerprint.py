"""A hash of everything that can change a cell: values, and the code and globals that rules use.

It errs toward running a cell again: what it cannot read gets a hash that never matches.
"""

import contextlib
import dataclasses
import dis
import hashlib
import importlib
import inspect
import io
import pickle
import sys
import types
import uuid
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

from mse.support.user_code import PACKAGES, defined_by_user, is_users

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, np.generic, type(...))
# Class attributes that are bookkeeping, or that hold a memory address.
_NOT_BEHAVIOUR = {"__dict__", "__weakref__", "__doc__", "_abc_impl", "__slotnames__"}
_NOT_BEHAVIOUR |= {"__dataclass_fields__", "__dataclass_params__", "__annotations__", "__repr__"}
_ANY_GLOBAL = {"globals", "eval", "exec"}  # with these, code can reach names that it does not spell


def fingerprint(*values: Any) -> str:
    loaded, digest = len(sys.modules), _digest(values)
    # Following an import adds a module to its package, which may have been read before that.
    return digest if len(sys.modules) == loaded else _digest(values)


def _digest(values: tuple[Any, ...]) -> str:
    digest, seen = hashlib.sha256(_framework()), dict[int, Any]()
    try:
        for token in _tokens(values, seen):
            digest.update(len(token).to_bytes(8, "little") + token)
    except Exception:  # a user's objects can do anything when they are read
        return uuid.uuid4().hex
    return digest.hexdigest()[:32]


def reached_by(value: Any) -> list[Any]:
    """The objects and code that a value's behaviour depends on, as far as they can be read."""
    seen: dict[int, Any] = {}
    with contextlib.suppress(Exception):
        for _ in _tokens(value, seen):
            pass
    return list(seen.values())


@cache
def _framework() -> bytes:
    return f"{np.__version__} {numba.__version__} {sys.version}".encode() + source_of("mse")


@cache
def source_of(package: str) -> bytes:
    """A hash of a whole package of ours, which may be edited in place without a new version."""
    folder = Path(str(importlib.import_module(package).__file__)).parent
    files = sorted(folder.rglob("*.py"), key=Path.as_posix)
    source = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).digest()


def _tokens(value: Any, seen: dict[int, Any]) -> Iterator[bytes]:
    yield type(value).__qualname__.encode()
    if isinstance(value, _PLAIN):
        yield repr(value).encode()
    elif type(value) is np.ndarray and value.dtype != object:
        yield from (f"{value.dtype}{value.shape}".encode(), value.tobytes())
    elif isinstance(value, set | frozenset):
        yield from sorted(b"".join(_tokens(item, dict(seen))) for item in value)
    elif type(value) is tuple:
        yield str(len(value)).encode()
        for item in value:
            yield from _tokens(item, seen)
    elif id(value) in seen:
        yield str(list(seen).index(id(value))).encode()
    else:
        seen[id(value)] = value  # held, so that its id is not given to another object
        yield from _tokens(_parts(value), seen)


def _parts(value: Any) -> Any:
    """What an object's behaviour depends on."""
    if type(value) is list:
        return tuple(value)
    if type(value) in (dict, types.MappingProxyType):
        return tuple(value.items())
    if isinstance(value, types.CodeType):
        names = value.co_names, value.co_varnames
        return value.co_code, value.co_consts, value.co_exceptiontable, names
    if isinstance(value, types.ModuleType):
        if not is_users(value):
            return _library(value.__name__)
        return tuple(item for item in vars(value).items() if not item[0].startswith("__"))
    if isinstance(value, type | types.FunctionType):
        return _definition(value)
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    for wrapper, inner in ((property, "fget"), (cached_property, "func")):
        if isinstance(value, wrapper):
            return getattr(value, inner)
    if hasattr(value, "__wrapped__"):  # static and class methods, cached and jitted functions
        return value.__wrapped__
    if defined_by_user(type(value)) or dataclasses.is_dataclass(value):
        return type(value), _state(value)
    try:
        return _Pickler().parts(value)
    except Exception:
        return repr(value) if inspect.isdatadescriptor(value) else uuid.uuid4().hex


class _Pickler(pickle.Pickler):
    """Sets aside the functions and classes in a library's object, which pickle would only name."""

    def __init__(self) -> None:
        self._file, self._code = io.BytesIO(), list[Any]()
        super().__init__(self._file)

    def persistent_id(self, value: Any) -> int | None:
        if isinstance(value, type | types.FunctionType) and defined_by_user(value):
            self._code.append(value)
            return len(self._code)
        return None

    def parts(self, value: Any) -> tuple[Any, ...]:
        self.dump(value)
        return self._file.getvalue(), *self._code


def _state(value: Any) -> Any:
    if type(value).__module__.startswith("mse."):  # its fields, without its caches
        return tuple(getattr(value, field.name) for field in dataclasses.fields(value))
    if isinstance(value, np.ndarray):
        return value.__getstate__(), np.asarray(value)
    if isinstance(value, Mapping):
        return value.__getstate__(), tuple(value.items())
    return value.__getstate__(), tuple(value) if isinstance(value, tuple | list) else ()


@cache
def _library(name: str) -> tuple[str, str, bytes]:
    """An installed module: its name, its package's version, and its source if it has one."""
    top = name.partition(".")[0]
    if top in PACKAGES:
        return name, "", source_of(top)
    package = sys.modules.get(top)
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    source = Path(file).read_bytes() if file.endswith(".py") and Path(file).is_file() else b""
    return name, str(getattr(package, "__dict__", {}).get("__version__")), source


def _definition(value: Any) -> Any:
    if not defined_by_user(value):
        return value.__qualname__, _library(value.__module__), _closure(value)
    if isinstance(value, type):
        members = tuple(item for item in vars(value).items() if item[0] not in _NOT_BEHAVIOUR)
        return value.__qualname__, value.__bases__, members
    scope = value.__globals__
    names, modules = _mentioned(value.__code__)
    if _ANY_GLOBAL.intersection(names):
        names = tuple(name for name in scope if not name.startswith("__"))
    used = tuple((name, scope[name]) for name in names if name in scope)
    imported = tuple(_imported(modules, scope.get("__package__")))
    settings = value.__defaults__, value.__kwdefaults__, vars(value)
    return value.__code__, settings, _closure(value), used, imported


def _closure(value: Any) -> tuple[Any, ...]:
    cells = getattr(value, "__closure__", None) or ()
    return tuple(cell.cell_contents for cell in cells if cell != types.CellType())


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


@lru_cache(maxsize=1024)
def _mentioned(code: types.CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The globals that code reads or sets, and what it imports only when it is called."""
    names, modules, source = list[str](), list[str](), ""
    for step in (step for inner in _nested(code) for step in dis.get_instructions(inner)):
        if step.opname == "IMPORT_NAME":
            modules.append(source := step.argval)
        elif step.opname == "IMPORT_FROM":  # it may be a module that its package does not import
            modules.append(f"{source}.{step.argval}".lstrip("."))
        elif step.opname.endswith(("_GLOBAL", "_GLOBALS", "_NAME")):
            names.append(step.argval)
    return tuple(dict.fromkeys(names)), tuple(modules)


def _imported(modules: tuple[str, ...], package: str | None) -> Iterator[types.ModuleType]:
    """Each as an absolute import, and as one relative to the package or to any above it."""
    parents = package.split(".") if package else []
    for module in modules:
        for depth in range(len(parents) + 1):
            with contextlib.suppress(ImportError, ValueError):
                yield importlib.import_module(".".join([*parents[:depth], module]).rstrip("."))
