"""The report's record of what was run: enough to check it, and to run it again."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from mse.page_kit.page import Line, Page
from mse.page_kit.phrases import MISSING, amount, listed, setting
from mse.plots.selection import Case, Selection
from mse.reporting.shown import AS_RUN
from mse.results.tables import risk_statement

_LONGEST = 1500  # letters of one setting
_ESTIMATE = {"estimate", "standard_error"}
_LABELS = {"nll": "−lnL", "n_parameters": "Number of parameters", "msy_discount": "MSY discount"}
_ALWAYS_OWN = ("Description", "Notes")


def add(page: Page, chosen: Selection) -> None:
    page.section("Provenance", AS_RUN)
    _run(page, chosen)
    _failures(page, chosen)
    _reference_points(page, chosen)
    with page.fold("Settings of the procedures"):
        described = chosen.record("mp")
        _settings(page, {mp: _procedure(described[mp]) for mp in chosen.mps}, "procedures")
    with page.fold("Settings of the operating models"):
        _settings(page, {om: _model(chosen.study_oms[om]) for om in chosen.oms}, "operating models")


def _run(page: Page, chosen: Selection) -> None:
    attrs = chosen.results.attrs
    windows = json.loads(attrs["windows"])
    spans = (f"{name}: years {first} to {last}" for name, (first, last) in windows.items())
    page.facts(
        {
            "Seed": attrs["seed"],
            "Replicates": f"{attrs['replicates']:,}",
            "Years projected": attrs["years"],
            "Risk limit": risk_statement(chosen.results),
            "Percentiles": setting(chosen.labels("percentile")),
            "Windows": "; ".join(spans) or "none",
            "Run with": attrs["source"],
            "Results format": f"version {attrs['format_version']}",
        }
    )


def _failures(page: Page, chosen: Selection) -> None:
    why = chosen.values("failure", om=chosen.oms, mp=chosen.mps)
    if causes := [str(cause) for cause in why.T.flat if cause]:
        page.notice("Cells that failed", causes, "bad")
    else:
        page.text("No cell failed.")


def _reference_points(page: Page, chosen: Selection) -> None:
    rows = []
    for case in chosen.cases:
        at, start = case._asdict(), chosen.start(case.om)
        units = chosen.study_oms[str(case.om)]["units"]
        figures = [
            f"{amount(float(chosen.values(name, **at)))} {units[kind]}"
            for name, kind in (
                ("ksp", "spawning_biomass"),
                ("bsp_msy", "spawning_biomass"),
                ("limit", "spawning_biomass"),
                ("msy", "catch"),
            )
        ]
        weight = f"{100 * chosen.values('weight', om=case.om):.1f}%"
        rows.append([chosen.title(case), weight, str(start), _depletion(chosen, case), *figures])
    header = ["Operating model", "Weight", "Projected from", "Bsp/Ksp then"]
    caption = "Reference points: medians, where a model has parameter draws."
    notes = [Line(f"{listed(oms)}: {text}") for text, oms in chosen.msy_notes(chosen.oms).items()]
    page.table([*header, "Ksp", "Bmsy", "Limit", "MSY"], rows, caption, notes=notes)


def _depletion(chosen: Selection, case: Case) -> str:
    """The median when the projection starts, if the results hold it."""
    start = chosen.start(case.om)
    if start not in chosen.labels("year"):
        return MISSING
    percentiles = chosen.labels("percentile")
    at = {**case._asdict(), "year": start, "mp": chosen.mps, "percentile": percentiles}
    for values in chosen.values("bsp_ksp", **at):
        if 50 in percentiles and np.isfinite(values).all():
            return amount(values[percentiles.index(50)])
        if chosen.study_oms[str(case.om)]["draws"] == 1 and np.isfinite(values).all():
            return amount(values[0])
    return MISSING


def _label(key: str) -> str:
    return _LABELS.get(key) or key.replace("_", " ").capitalize()


def _procedure(settings: dict[str, Any]) -> dict[str, str]:
    chains = {
        f"Rules for {fleet}": " → ".join(map(setting, chain))
        for fleet, chain in settings["rules"].items()
    }
    rest = {_label(k): setting(v) for k, v in settings.items() if k not in ("name", "rules")}
    return {"Description": ""} | chains | rest


def _model(settings: dict[str, Any]) -> dict[str, str]:
    rest = {key: value for key, value in settings.items() if key not in ("name", "provenance")}
    rest["ages"] = f"{settings['ages'][0]} to {settings['ages'][-1]}+"
    rest["notes"] = " ".join(settings["notes"])
    rest["indices"] = [
        {"class" if key == "name" else key: value for key, value in index.items()}
        for index in settings["indices"]
    ]
    facts = {_label(key): setting(value) for key, value in rest.items() if value is not None}
    for key, value in settings["provenance"].items():
        for label, text in _rows(_label(key), value):
            if label.endswith((": name", ": description", ": notes")):  # given above
                continue
            if len(text) > _LONGEST:
                text = f"{text[:_LONGEST]}… (the results file has the rest)"
            facts[f"{label} (source)" if label in facts else label] = text
    return facts


def _rows(label: str, value: Any, depth: int = 0) -> Iterator[tuple[str, str]]:
    """Provenance is any JSON. Nested tables take a row a key, so that differences show."""
    items = value.values() if isinstance(value, dict) else ()
    if items and all(isinstance(item, dict) and {*item} == _ESTIMATE for item in items):
        yield label, _estimates(value)
    elif depth < 2 and any(isinstance(item, dict) for item in items):
        for key, item in value.items():
            yield from _rows(f"{label}{'.' if depth else ': '}{key}", item, depth + 1)
    elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        for number, item in enumerate(value, 1):
            yield f"{label} {number}", setting(item, figures=6)
    else:
        yield label, setting(value, figures=6)


def _estimates(parameters: dict[str, Any]) -> str:
    """Estimates ± standard errors; a long numbered series, such as residuals, is only counted."""
    texts = []
    for stem, group in groupby(parameters, lambda name: re.sub(r"\.\d+$", "", name)):
        if len(names := [*group]) > 5:
            texts.append(f"{stem}: {len(names)} values, in the results file")
            continue
        for name in names:
            pair = parameters[name]["estimate"], parameters[name]["standard_error"]
            numbers = (amount(x) if isinstance(x, int | float) else MISSING for x in pair)
            texts.append(f"{name} = {' ± '.join(numbers)}")
    return "; ".join(texts)


def _settings(page: Page, each: dict[str, dict[str, str]], kind: str) -> None:
    """What most have in common, once, then how each one differs."""
    counts = Counter(pair for facts in each.values() for pair in facts.items())
    usual = {key: text for (key, text), count in counts.items() if count > max(len(each) / 2, 1)}
    usual = {key: text for key, text in usual.items() if text and key not in _ALWAYS_OWN}
    if usual:
        page.facts(usual, f"All {kind}, unless stated below")
    for name, facts in each.items():
        own = {key: text for key, text in facts.items() if text and text != usual.get(key)}
        own |= {key: "not set" for key in usual if not facts.get(key)}
        page.facts(own or {"Settings": "as above"}, name)
