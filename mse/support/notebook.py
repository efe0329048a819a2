"""Short summaries, which a notebook shows in place of an object's ``repr``."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

_MOST_ROWS = 16
_MOST_NOTES = 5
_MOST_LETTERS = 400
_CELL = "text-align:left;vertical-align:top;padding:0.15em 1em 0.15em 0"


def figure(value: float) -> str:
    """Three figures, or a whole number with its thousands separated."""
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e15 else f"{value:.3g}"


def _line(text: object) -> str:
    plain = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return plain if len(plain) <= _MOST_LETTERS else f"{plain[:_MOST_LETTERS]}…"


class Card(NamedTuple):
    """A title, facts by name, and warnings. All are plain text, and empty facts are left out."""

    title: str
    facts: Mapping[str, object]
    notes: Sequence[str] = ()

    def _rows(self) -> Iterator[tuple[str, str]]:
        facts = [(name, value) for name, value in self.facts.items() if str(value)]
        notes = [("Note", note) for note in self.notes]
        for rows, most in ((facts, _MOST_ROWS), (notes, _MOST_NOTES)):
            yield from ((_line(name), _line(value)) for name, value in rows[:most])
            if len(rows) > most:
                yield "", f"and {len(rows) - most} more"

    def text(self) -> str:
        rows = [*self._rows()]
        width = max((len(name) for name, _ in rows), default=0)
        return "\n".join([_line(self.title), *(f"  {k:<{width}}  {text}" for k, text in rows)])

    def html(self) -> str:
        rows = "".join(
            f'<tr><th style="{_CELL}">{escape(name)}</th>'
            f'<td style="{_CELL}">{escape(text)}</td></tr>'
            for name, text in self._rows()
        )
        # The classes keep Jupyter from reading a name with dollar signs as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<strong>{escape(_line(self.title))}</strong><table>{rows}</table></div>"
        )


class Summarised:
    """Give a subclass `_card`, and notebooks and IPython show that."""

    def _card(self) -> Card:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self._card().html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self._card().text())
