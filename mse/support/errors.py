"""The exception and the warning for a user's mistake, and the checks that several places share."""

import difflib
import inspect
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from numbers import Integral, Real

LARGEST = 1e300  # as the upper end of a range: any finite number
_OURS = ("mse.", "operating_models.", "procedures.")
# Control characters, line separators, marks that reorder text, and halves of characters.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class InputError(ValueError):
    """A mistake in what the user gave. The message names the file, place and cause."""


class InputWarning(UserWarning):
    """What the user gave can be run, but is unlikely to be what was meant."""


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """A warning, laid at the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__name__")).startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), category, stacklevel=level)


def printable(text: str) -> str:
    """The text with any character that could command a terminal written as its escape."""
    return _UNPRINTABLE.sub(lambda at: at[0] if at[0] == "\n" else ascii(at[0])[1:-1], text)


def unknown(kind: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among ``known``, with the nearest as a suggestion."""
    names = list(known)
    lowered = {candidate.lower(): candidate for candidate in names}
    close = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.5)
    hint = f" Did you mean '{lowered[close[0]]}'?" if close else ""
    choices = f" Choose from: {', '.join(names)}." if names else " There are none."
    return InputError(f"{where + ': ' if where else ''}unknown {kind} '{name}'.{hint}{choices}")


def require_name(kind: str, name: object, where: str = "") -> None:
    """A name goes to terminals, and to NetCDF, which would cut it at a NUL."""
    fault = f"{where + ': ' if where else ''}the {kind} name {name!r:.80}"
    if not isinstance(name, str) or not name:
        raise InputError(f"{fault} must be text, and not empty.")
    if found := _UNPRINTABLE.search(name):
        raise InputError(f"{fault} holds the control character {found[0]!a}; remove it.")


def require_list(name: str, value: object) -> None:
    """Refuse one string where several are wanted: it would be read as a list of its letters."""
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list, as in [{value!r:.60}], not {value!r:.60}.")


def require_unique(kind: str, names: Iterable[str], where: str = "") -> None:
    """Each is a good name, and none is repeated."""
    names = list(names)
    for name in names:
        require_name(kind, name, where)
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(
                f"{where + ': ' if where else ''}the {kind} name '{name}' is used {count} times; "
                "give each its own name."
            )


def require_whole(name: str, value: object, least: int, most: int | None = None) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    if most is not None and int(value) > most:
        raise InputError(f"{name} can be at most {most:,}, not {value:,}.")


def require_number(name: str, value: object, least: float, most: float, hint: str = "") -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        span = f"{least:g} or more" if most == LARGEST else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be a number {span}, not {value!r}. {hint}".strip())
