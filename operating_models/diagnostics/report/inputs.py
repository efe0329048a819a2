"""The section that a fit's report opens with: what was read, as `mse check` shows it."""

from collections.abc import Sequence
from pathlib import Path

from mse.page_kit import panels
from mse.page_kit.page import Page
from mse.page_kit.panels import Figure
from mse.page_kit.phrases import in_groups
from mse.page_kit.style import BLUE, styled
from operating_models.checking import HEADER, Series, Understood

_MOST_PANELS = 24


def add_inputs(page: Page, read: Understood) -> None:
    _, series, left_out = read
    if not series:
        return

    def short(place: str) -> str:  # a page is passed on, so it does not show the user's folders
        file = next((each.file for each in series if each.place == place), place)
        return Path(file).name + place.removeprefix(file)

    page.section("What was read")
    page.table(
        [HEADER[0], "File", *HEADER[1:]],
        ([each.row[0], short(each.place), *each.row[1:]] for each in series),
        "Each series, as it was understood. Where years have gaps, their count is in brackets.",
        text_columns=5,
    )
    for some in in_groups(series, _MOST_PANELS):
        page.figure(charts(some), "Each series as it was read, in the units of the table above.")
    if lines := [f"{short(place)}: {line}" for place, own in left_out.items() for line in own]:
        page.notice("Left out", lines, "quiet")


@styled
def charts(series: Sequence[Series]) -> Figure:
    figure, axes = panels.wrapped([each.row[0] for each in series], height=0.9)
    for ax, each in zip(axes, series, strict=True):
        first, last = each.steps[0] - 1, each.steps[-1] + 1
        ax.vlines(each.steps, 0, each.values, BLUE, linewidth=min(3, 60 / (last - first)))
        panels.year_axis(ax, first, last, 3)
        panels.amount_axis(ax, max(each.values), 2)
    return figure
