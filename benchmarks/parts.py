"""What each optional part and control costs the projection, on a stock of 16 ages and one fleet."""

import time
from functools import partial
from typing import Any

import numpy as np

import mse
from benchmarks.continuous import made_up
from benchmarks.timing import best_of, row
from mse.projection.controls import Controls, FLimit
from mse.projection.scenario import Scenario
from mse.projection.streams import Streams
from mse.projection.workspace import Workspace

YEARS, REPLICATES = 30, 4096
_ONE = np.ones((1, 1))


def _variants(om: mse.OperatingModel) -> dict[str, dict[str, Any]]:
    years = np.linspace(0.8, 1.2, 10)[:, None]
    biology = {"natural_mortality": 0.2 * years[:, 0], "fecundity": years * om.fecundity.ravel()}
    moving = {"names": ["north", "south"], "movement": [[0.9, 0.1], [0.2, 0.8]]}
    return {
        "none": {},
        "Fbar": {"fbar_ages": (3, 6)},
        "another curve": {"recruitment": {"curve": "hockey-stick", "breakpoint": 0.3}},
        "biology by year": {"varying_biology": biology},
        "resampled biology and selectivity": {
            "varying_biology": biology | {"pool": 10},
            "varying_selectivity": {"selectivity": years * om.selectivity.ravel(), "pool": 10},
        },
        "noise in survival": {"survival_sd": 0.1},
        "spawning part-way through the year": {"spawning": {"f_before": 0.3, "m_before": 0.3}},
        "discards": {"discards": {"retention": 0.8, "mortality": 0.5}},
        "two areas with movement": {"areas": moving},
        "four seasons": {"seasons": {"durations": [1, 1, 1, 1]}},
    }


def _project(scenario: Scenario, workspace: Workspace, controls: Controls | None) -> float:
    start = time.process_time()
    population = scenario.population(workspace)
    asked = np.full((1, population.width), np.inf if controls and controls.f else 300.0)
    for _ in range(YEARS):
        population.advance(asked, controls)
    return (time.process_time() - start) / (YEARS * REPLICATES)


def main() -> None:
    om, streams, workspace = made_up(16), Streams(1, YEARS), Workspace()
    cases: dict[str, tuple[mse.OperatingModel, Controls | None]] = {
        name: (om.with_trials(name, mse.Variant(**changes)), None)
        for name, changes in _variants(om).items()
    }
    cases |= {
        "F in place of a catch": (om, Controls(f=[FLimit(_ONE, 0.1 * _ONE)])),
        "a limit on one stock": (om, Controls(stock_catch=250 * _ONE[None])),
        "a minimum age": (om, Controls(minimum_age=3 * _ONE)),
    }
    tasks = {
        name: partial(_project, Scenario(model, range(REPLICATES), streams), workspace, controls)
        for name, (model, controls) in cases.items()
    }
    best = best_of(8, tasks)
    for name, seconds in best.items():
        row(name, f"{seconds * 1e9:.0f} ns", seconds / best["none"], "none")
