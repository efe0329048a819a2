"""Amounts, counts, lists and settings as a reader would write them."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, TypeVar

T = TypeVar("T")
MISSING = "–"


def amount(value: float, scale: float | None = None) -> str:
    """Whole numbers with thousands separated, or three figures of ``scale``, by default itself."""
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else str(value)
    size = abs(value if scale is None else scale)
    decimals = max(2 - math.floor(math.log10(size)), 0) if 0 < size < math.inf else 0
    return f"{value:,.{decimals}f}" if decimals < 8 and size < 1e12 else f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], letters: int = 80) -> str:
    """Names as "a, b and c", ending "and 5 more" if they have too many letters."""
    fit = max(sum(total <= letters for total in accumulate(map(len, names))), 1)
    if len(names) > fit + 1:
        names = [*names[:fit], f"{len(names) - fit} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def in_groups(items: Sequence[T], most: int) -> list[Sequence[T]]:
    """As few groups as hold the items in order, of even size."""
    if not items:
        return []
    size = math.ceil(len(items) / math.ceil(len(items) / most))
    return [items[start : start + size] for start in range(0, len(items), size)]


def setting(value: Any, figures: int = 10, nested: bool = False) -> str:
    """A value from JSON, on one line. Numbers keep enough figures to repeat a run."""
    if isinstance(value, Mapping):
        name = value.get("class") or value.get("trial")
        pairs = (
            f"{key} = {setting(item, figures, nested=True)}"
            for key, item in value.items()
            if not (name and key in ("class", "trial"))
        )
        inside = ", ".join(pairs)
        if name:
            return f"{name}({inside})"
        return f"({inside})" if nested else inside or "none"
    if isinstance(value, list):
        inside = ", ".join(setting(item, figures, nested=True) for item in value)
        return f"[{inside}]" if nested else inside or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 10**figures <= abs(value) < 1e15 else f"{value:.{figures}g}"
    return "none" if value is None else str(value)
