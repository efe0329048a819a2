import threading
import warnings
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import mse
from tests.helpers import Calls, TrackCpue, total

SMALL = {"replicates": 3, "years": 3, "workers": 1}


@dataclass(frozen=True)
class ListInClass(mse.Rule):
    calls: ClassVar = []

    def apply(self, catch, data):
        self.calls.append(data.year)
        return 100 * len(self.calls)


class ListInBaseClass(ListInClass):
    pass


@dataclass(frozen=True, slots=True)
class ListInSlot(mse.Rule):
    calls: list = field(default_factory=list)
    apply = ListInClass.apply


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rule", [ListInClass, ListInBaseClass, ListInSlot])
def test_a_list_on_the_rule_starts_empty_in_every_cell(make_om, rule):
    results = mse.run([make_om("a"), make_om("b")], total(rule()), **SMALL)
    # 100, 200 and 300 t in each.
    np.testing.assert_allclose(results["statistic"].sel(metric="mean_catch"), 200)


def test_state_outside_the_rule_is_reported(make_om):
    calls = []

    def counting(catch, data):
        calls.append(data.year)
        return len(calls)

    with pytest.warns(UserWarning, match="the rules of 'leaky' use changed"):
        mse.run(make_om(), [total(TrackCpue()), total(Calls(counting), name="leaky")], **SMALL)


@pytest.mark.parametrize(
    "held", [threading.Lock(), pd.DataFrame({"a": [1.0], "b": ["x"]}), np.ones(3), {"a": 1}]
)
def test_a_value_that_is_only_read_is_not_reported(make_om, held):
    with warnings.catch_warnings(action="error"):
        mse.run(make_om(), total(Calls(lambda catch, data: len(repr(held)))), **SMALL)


def test_a_mean_over_replicates_is_reported_and_a_timetable_is_not(make_om):
    pooled = Calls(lambda catch, data: 20_000 * data.index("dd_cpue")[:, -3:].mean())
    timetable = Calls(lambda catch, data: 1000 * (data.year - 2020))
    mps = [total(TrackCpue()), total(pooled, name="pooled"), total(timetable, name="timetable")]
    with pytest.warns(UserWarning, match="under 'pooled', a replicate's catches") as caught:
        mse.run(make_om(), mps, **SMALL | {"years": 8})
    assert len(caught) == 1
