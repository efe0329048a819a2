"""A self-contained HTML page, built from sections of text, tables and figures.

Everything given is text: the template escapes it, and figures go in as images, which run nothing.
"""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure

from mse.support.files import PathLike, replacing
from mse.support.version import __version__

Tone = Literal["", "good", "bad", "warn", "quiet"]

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("mse.page_kit", "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_SVG: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "mse",
    "savefig.bbox": None,
    "text.hinting": "no_hinting",  # measure text as wide as a browser sets it
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Cell(NamedTuple):
    """A table's cell: ``small`` follows the text in small print; ``shade`` runs from 0 to 1."""

    text: str
    small: str = ""
    tone: Tone = ""
    shade: float = 0.0


@contextmanager
def browser_fonts() -> Iterator[None]:
    """Draw figures for a page in this: the browser has the letters that Matplotlib's font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def _shortened(path: re.Match[str]) -> str:
    """An SVG path to a hundredth of a point, which halves its size."""
    return re.sub(r"(\.\d\d)\d+", r"\1", " ".join(path[0].split()))


def _image(figure: Figure) -> str:
    """The figure as an SVG data address. Equal figures give equal text."""
    drawing = io.StringIO()
    with mpl.rc_context(_SVG), browser_fonts():
        if layout := figure.get_layout_engine():  # savefig would draw everything twice for this
            layout.execute(figure)
            figure.set_layout_engine(None)
        unsigned = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(drawing, format="svg", facecolor="white", metadata=unsigned)
    svg = drawing.getvalue()
    svg = re.sub(r'(?<=<path )d="[^"]*"', _shortened, svg[svg.index("<svg") :])
    svg = _NOT_IN_XML.sub(" ", re.sub(r">\s*\n\s*<", "><", svg))
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode(errors="replace")).decode()


class Page:
    """Add to it from top to bottom, then `write` it. Figures and tables are numbered in order."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title, self.subtitle = title, subtitle
        self._blocks: list[dict[str, Any]] = []

    def _add(self, kind: str, **content: Any) -> None:
        number = 1 + sum(block["kind"] == kind for block in self._blocks)
        self._blocks.append({"kind": kind, "number": number, **content})

    def section(self, title: str) -> None:
        """A heading that the contents list."""
        self._add("section", title=title)

    def heading(self, title: str) -> None:
        self._add("heading", title=title)

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def notice(self, title: str, lines: Iterable[str] = (), tone: Tone = "warn") -> None:
        """A box that stands out: a verdict, or caveats."""
        self._add("notice", title=title, lines=list(lines), tone=tone)

    def facts(self, facts: Mapping[str, object], title: str = "") -> None:
        """Names and their values."""
        self._add("facts", facts=dict(facts), title=title)

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[str | Cell]],
        caption: str,
        text_columns: int = 1,
    ) -> None:
        """The first ``text_columns`` are set to the left, and the rest, numbers, to the right."""
        cells = [[each if isinstance(each, Cell) else Cell(each) for each in row] for row in rows]
        self._add("table", header=header, rows=cells, caption=caption, text_columns=text_columns)

    def figure(self, figure: Figure, caption: str) -> None:
        width, height = (round(96 * inches) for inches in figure.get_size_inches())
        self._add("figure", image=_image(figure), caption=caption, width=width, height=height)

    def html(self) -> str:
        return _TEMPLATES.get_template("page.html").render(
            title=self.title, subtitle=self.subtitle, blocks=self._blocks, version=__version__
        )

    def write(self, path: PathLike) -> None:
        """Write the page, atomically."""
        html = self.html()
        with replacing(path) as scratch:
            scratch.write_text(html, encoding="utf-8", errors="replace")
