"""What the made pages share: Markdown, small images, and claims that are checked."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from mse.support.files import replacing

ROOT = Path(__file__).parents[2]


def claim(holds: object, text: str) -> str:
    """The text, if the numbers bear it out."""
    if not holds:
        raise AssertionError(f"The numbers no longer support this; rewrite it: {text}")
    return text


def made_by(name: str) -> str:
    return f"`python -m docs.make {name}` makes this page."


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    rule = ["---" if place < text_columns else "--:" for place in range(len(header))]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))


def write_page(name: str, blocks: Iterable[str]) -> None:
    """docs/NAME, from paragraphs, list items, headings and tables."""

    def wrapped(block: str) -> str:
        if block.startswith(("|", "#", "![", "    ")):
            return block
        indent = "  " * block.startswith("- ")
        return textwrap.fill(
            block, 100, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
        )

    with replacing(ROOT / "docs" / name) as scratch:
        scratch.write_text("\n\n".join(map(wrapped, blocks)) + "\n", encoding="utf-8")


def write_image(figure: Figure, name: str) -> str:
    """results/NAME with a palette, which keeps it small. Gives its address from docs/."""
    drawing = io.BytesIO()
    figure.savefig(drawing, format="png", dpi=130)
    image = Image.open(drawing).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    with replacing(ROOT / "results" / name) as scratch:
        image.save(scratch, "png", optimize=True)
    return f"../results/{name}"
