"""Small studies for the tests of plots and reports."""

import dataclasses
import warnings
from functools import cache

import pytest

import mse
import procedures
from mse.grid.runs import NoteWarning

ODD_OMS = ["a$x^$", "_<b>x</b>"]
ODD_MPS = ["_low $", "<script>document.title='run'</script>", "=1+1"]


class Broken(mse.Rule):
    def apply(self, catch, data):
        raise ValueError("<i>no</i>")


def run(*arguments, **settings):
    """Some of these procedures are ruinous on purpose, and get notes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NoteWarning)
        return mse.run(*arguments, **settings)


def constant(tonnes, name=None):
    return mse.Procedure(name or f"C{tonnes}", total=[procedures.ConstantCatch(tonnes)])


@cache
def plain(make_om):
    """Two models, projected from 2021 and 2016, under two safe catches and a ruinous one."""
    low = make_om("low", depletion=0.35, seed=1, notes=["Not for advice."])
    low = dataclasses.replace(low, history=dataclasses.replace(low.history, first_year=1995))
    mps = [constant(tonnes) for tonnes in (1_000, 10_000, 150_000)]
    oms = [make_om("high"), low]
    return run(oms, mps, replicates=200, years=8, seed=77, weights={"high": 3}, workers=1)


@cache
def awkward(make_om):
    """Two stocks in one model and one in the other, names like markup, and a failing procedure."""
    oms = [make_om(ODD_OMS[0], stocks=2, draws=3, notes=["<u>note</u>"]), make_om(ODD_OMS[1])]
    mps = [constant(1_000, ODD_MPS[0]), constant(9_000, ODD_MPS[1])]
    mps.append(mse.Procedure(ODD_MPS[2], total=[Broken()]))
    with pytest.warns(mse.CellFailureWarning):
        return run(oms, mps, replicates=20, years=4, title="</title><h1>$t", workers=1)


def judged(make_om, weights=None, **settings):
    """Models whose worst years differ, one of them a trial, under catches near the risk limit."""
    oms = [make_om("rich", depletion=0.7), make_om("poor", depletion=0.21, seed=1)]
    oms.append(oms[0].with_trials("failure", mse.RecruitmentFailure(0.5)))
    bycatch = {"pelagic": procedures.ConstantCatch(500), "demersal": procedures.ConstantCatch(700)}
    mps = [
        mse.Procedure(f"M{n}", midwater=procedures.ConstantCatch(1000 * n), **bycatch)
        for n in (5, 30, 55, 90)
    ]
    settings = {"replicates": 300, "years": 12, "windows": {"early": (1, 4)}} | settings
    weights = weights or {"rich": 3, "poor": 1, "failure": 0}
    return run(oms, mps, weights=weights, headline_fleet="midwater", workers=1, **settings)
