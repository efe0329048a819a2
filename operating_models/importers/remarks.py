"""What an import says once, as against the notes that every later table repeats."""

from collections.abc import Iterable


class Remark(str):
    """A reader's note that could not change a verdict."""


def sort_notes(lines: Iterable[str]) -> tuple[tuple[str, ...], list[str]]:
    """The model's notes and the remarks for its provenance, each without repeats."""
    unique = dict.fromkeys(lines)
    return (
        tuple(line for line in unique if not isinstance(line, Remark)),
        [str(line) for line in unique if isinstance(line, Remark)],
    )
