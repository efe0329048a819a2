"""The exception and the warning for a user's mistake, and the checks that several places share."""

import difflib
import inspect
import warnings
from collections import Counter
from collections.abc import Iterable
from numbers import Integral, Real

LARGEST = 1e300  # as the upper end of a range: any finite number


class InputError(ValueError):
    """A mistake in what the user gave. The message names the file, place and cause."""


class InputWarning(UserWarning):
    """What the user gave can be run, but is unlikely to be what was meant."""


def warn(message: str) -> None:
    """An `InputWarning`, laid at the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__name__")).startswith("mse."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def unknown(kind: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among ``known``, with the nearest as a suggestion."""
    names = list(known)
    lowered = {candidate.lower(): candidate for candidate in names}
    close = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.5)
    hint = f" Did you mean '{lowered[close[0]]}'?" if close else ""
    choices = f" Choose from: {', '.join(names)}." if names else " There are none."
    return InputError(f"{where + ': ' if where else ''}unknown {kind} '{name}'.{hint}{choices}")


def require_unique(kind: str, names: Iterable[str], where: str = "") -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(
                f"{where + ': ' if where else ''}the {kind} name '{name}' is used {count} times; "
                "give each its own name."
            )


def require_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def require_number(name: str, value: object, least: float, most: float, hint: str = "") -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        span = f"{least:g} or more" if most == LARGEST else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be a number {span}, not {value!r}. {hint}".strip())
