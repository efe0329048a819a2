"""Sending models and rules to workers that have maasbanker but not the user's files."""

import io
import linecache
import marshal
import sys
from collections.abc import Iterable
from types import CodeType
from typing import Any

import cloudpickle

from mse.support.errors import InputError
from mse.support.user_code import is_users


class _Pickler(cloudpickle.Pickler):
    """Sends source with code, so that a failure on a worker can quote the user's own line."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return _with_source, (marshal.dumps(value), linecache.getlines(value.co_filename))
        return super().reducer_override(value)


def _with_source(marshalled: bytes, lines: list[str]) -> CodeType:
    code: CodeType = marshal.loads(marshalled)
    if lines:
        linecache.cache[code.co_filename] = (len(lines), None, lines, code.co_filename)
    return code


def _pickled(value: Any) -> bytes:
    packed = io.BytesIO()
    _Pickler(packed).dump(value)
    return packed.getvalue()


def pack(values: Iterable[Any]) -> list[bytes]:
    """Pickle each, with the user's own classes and functions by value, wherever they are."""
    already = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if getattr(module, "__name__", None) == name
        and name not in ("__main__", *already)
        and is_users(module)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return [_pickled(value) for value in values]
    except Exception as error:  # a user's objects can do anything when they are read
        raise InputError(f"a rule or statistic cannot be sent to the workers: {error}") from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
