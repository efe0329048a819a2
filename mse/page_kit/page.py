"""A self-contained HTML page, built from sections of text, tables and figures.

Everything given is text: the template escapes it, and figures go in as images, which run nothing.
The page is whole without scripts. One that has them allows only its own, by their hash.
"""

import base64
import hashlib
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.resources import files
from typing import Any, Literal, NamedTuple

import jinja2
import matplotlib as mpl
from markupsafe import Markup
from matplotlib.figure import Figure

from mse.page_kit.charts import PLAIN, Attributes, Chart, Key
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
_TEMPLATES.filters["number"] = "{:,.10g}".format
_TEMPLATES.filters["shortened"] = lambda name: (
    name if len(name) <= 23 else f"{name[:11]}…{name[-11:]}"  # sweeps differ at the end
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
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
    attributes: Attributes = PLAIN


class Row(NamedTuple):
    """A table's row, where a list of cells will not do. ``group`` is one of the table's."""

    cells: Sequence[str | Cell]
    attributes: Attributes = PLAIN
    group: str = ""


class Line(NamedTuple):
    """A line of a notice, where text alone will not do."""

    text: str
    attributes: Attributes = PLAIN


def _cells(cells: Iterable[str | Cell]) -> list[Cell]:
    return [each if isinstance(each, Cell) else Cell(each) for each in cells]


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
    """Add to it from top to bottom, then `write` it. Figures and tables are ``numbered`` in order.

    ``attributes`` go on a part's HTML element, for a script to find it by. ``notes`` stand beneath
    a table or charts.
    """

    def __init__(self, title: str, subtitle: str = "", numbered: bool = True) -> None:
        self.title, self.subtitle, self.numbered = title, subtitle, numbered
        self._blocks: list[dict[str, Any]] = []
        self._scripted: dict[str, Any] = {"script": "", "panel": "", "data": None}

    def _add(self, kind: str, attributes: Attributes = PLAIN, **content: Any) -> None:
        number = 1 + sum(block["kind"] == kind for block in self._blocks)
        self._blocks.append({"kind": kind, "number": number, "attributes": attributes, **content})

    def section(self, title: str, attributes: Attributes = PLAIN) -> None:
        """A heading that the contents list."""
        self._add("section", attributes, title=title)

    def heading(self, title: str, attributes: Attributes = PLAIN) -> None:
        self._add("heading", attributes, title=title)

    def text(self, text: str, attributes: Attributes = PLAIN) -> None:
        self._add("text", attributes, text=text)

    @contextmanager
    def fold(
        self, title: str, small: str = "", shut: bool = True, attributes: Attributes = PLAIN
    ) -> Iterator[None]:
        """What is added within this opens and shuts with a click, and is always printed."""
        self._add("fold", attributes, title=title, small=small, shut=shut)
        yield
        self._add("end of fold")

    def notice(
        self,
        title: str,
        lines: Iterable[str | Line] = (),
        tone: Tone = "warn",
        attributes: Attributes = PLAIN,
    ) -> None:
        """A box that stands out: a verdict, or caveats."""
        listed = [each if isinstance(each, Line) else Line(each) for each in lines]
        self._add("notice", attributes, title=title, lines=listed, tone=tone)

    def facts(self, facts: Mapping[str, object], title: str = "") -> None:
        """Names and their values."""
        self._add("facts", facts=dict(facts), title=title)

    def table(
        self,
        header: Sequence[str | Cell],
        rows: Iterable[Sequence[str | Cell] | Row],
        caption: str,
        text_columns: int = 1,
        *,
        groups: Sequence[str] = ("",),
        notes: Iterable[Line] = (),
        attributes: Attributes = PLAIN,
    ) -> None:
        """The first ``text_columns`` are set to the left, and the rest, numbers, to the right."""
        given = (row if isinstance(row, Row) else Row(row) for row in rows)
        self._add(
            "table",
            attributes,
            header=_cells(header),
            rows=[row._replace(cells=_cells(row.cells)) for row in given],
            caption=caption,
            text_columns=text_columns,
            groups=groups,
            notes=[*notes],
        )

    def figure(self, figure: Figure, caption: str) -> None:
        width, height = (round(96 * inches) for inches in figure.get_size_inches())
        self._add("figure", image=_image(figure), caption=caption, width=width, height=height)

    def charts(
        self,
        charts: Sequence[Chart],
        caption: str,
        legend: Iterable[Key] = (),
        *,
        title: str = "",
        wide: bool = False,
        notes: Iterable[Line] = (),
        attributes: Attributes = PLAIN,
    ) -> None:
        """A figure of charts, four to a row where there is room, or two if they are ``wide``."""
        parts = {"charts": charts, "legend": [*legend], "notes": [*notes], "wide": wide}
        self._add("figure", attributes, image="", title=title, caption=caption, **parts)

    def script(self, code: str = "", data: Any = None, panel: Markup | None = None) -> None:
        """Let the reader sort tables and hover over charts, then run ``code``.

        It finds ``data`` as JSON in #data. The ``panel`` of controls stands beside the page.
        """
        own = files("mse.page_kit").joinpath("templates/page.js").read_text("utf-8")
        self._scripted = {"script": Markup(f"{own}\n{code}"), "panel": panel or "", "data": data}

    def html(self) -> str:
        digest = hashlib.sha256(self._scripted["script"].encode()).digest()
        return _TEMPLATES.get_template("page.html").render(
            title=self.title,
            subtitle=self.subtitle,
            numbered=self.numbered,
            blocks=self._blocks,
            version=__version__,
            script_hash=base64.b64encode(digest).decode(),
            **self._scripted,
        )

    def write(self, path: PathLike) -> None:
        """Write the page, atomically."""
        html = self.html()
        with replacing(path) as scratch:
            scratch.write_text(html, encoding="utf-8", errors="replace")
