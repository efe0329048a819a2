"""What holds for every rule."""

import dataclasses
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

import mse
import procedures
from mse.projection.loop import Simulation
from mse.projection.scenario import Scenario
from mse.projection.streams import BLOCK, Streams

REQUIRED = {
    "ConstantCatch": {"tonnes": 30_000},
    "CatchFloor": {"tonnes": 30_000},
    "CatchCap": {"tonnes": 30_000},
    "SeaDayLimit": {"days": 250},
    "ChrRule": {"harvest_rate": 50_000},
    "HockeyStick": {"harvest_rate": 0.1, "trigger": 3e5, "limit": 1e5, "catchability": 3e-6},
    "FortyTen": {"harvest_rate": 0.1, "unfished": 6e5, "catchability": 3e-6},
    "SurveyPUCL": {"limit": 30_000, "exponent": 0.7},
    "PUCL": {"limit": 90_000},
    "FixedLimits": {"f": 0.1},
    "RfbRule": {"l_inf": 50, "first_capture": 20},
    "IcesAdviceRule": {"f_target": 0.1, "btrigger": 4e5},
}
PUBLIC = {name: getattr(procedures, name) for name in procedures.__all__}
RULES = [
    kind(**REQUIRED.get(name, {}))
    for name, kind in PUBLIC.items()
    if isinstance(kind, type) and name != "StateSpaceAssessment"
]
BUILT_IN = [each for each in PUBLIC.values() if isinstance(each, mse.Procedure)]
every_rule = pytest.mark.parametrize("rule", RULES, ids=lambda rule: type(rule).__name__)


class Varied(mse.Rule):
    """A proposal that differs among replicates."""

    def apply(self, catch, data):
        return 30_000 * np.nan_to_num(data.index()[:, -1], nan=1.0)


def chain(rule):
    return [procedures.SchaeferAssessment(), rule] if rule._needs_estimate else [rule]


def with_lengths(om):
    key = np.eye(len(om.ages))
    lengths = mse.Sample(
        name="lengths",
        source="catch",
        stock=om.stocks[0],
        measure="length",
        classes=10 + 5 * np.arange(len(key)),
        key=key,
        error="multinomial",
    )
    return dataclasses.replace(om, samples=[lengths])


def catches(om, procedure, replicates, years=7):
    """(year, fleet, replicate) for one batch."""
    simulation = Simulation(Scenario(om, replicates, Streams(1, years)))
    simulation.manage(procedure)
    return simulation.population.catch


def test_importing_loads_no_compiler():
    heavy = "{'numba', 'scipy', 'jax', 'pandas'}"
    code = f"import sys, procedures; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_built_in_procedures_go_by_their_own_names():
    assert all(PUBLIC[each.name] is each and each.description for each in BUILT_IN)


@every_rule
def test_rules_are_frozen_values(rule):
    assert pickle.loads(pickle.dumps(rule)) == rule
    with pytest.raises(dataclasses.FrozenInstanceError):
        rule.anything = 1


@every_rule
def test_every_parameter_refuses_nonsense_by_name(rule):
    nonsense = [-1, math.nan, -math.inf, True, [1, 2], {"a": 1}, np.ones(2), 1j, ""]
    for field in dataclasses.fields(rule):
        extra = {int: [2.5, "3"], float: ["3", 10**400]}.get(field.type, [])
        for value in [*nonsense, *extra, *([] if field.default is None else [None])]:
            if field.name == "closed_seasons" and isinstance(value, list):
                continue  # which is just what it takes
            with pytest.raises(mse.InputError, match=f"{type(rule).__name__}: .*{field.name}"):
                dataclasses.replace(rule, **{field.name: value})


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("ChangeLimit", {"down": 15}, "down must be a number from 0 to 1, not 15"),
        ("ProportionalBycatch", {"rate": 2.73}, "rate must be a number from 0 to 1"),
        ("HockeyStick", {"harvest_rate": 0.1, "trigger": 1, "limit": 2}, "cannot exceed trigger"),
        ("IndexTarget", {"limit": 1}, "must be below 1"),
        ("IndexSlope", {"years": 1}, "2 or more"),
        ("ConstantCatch", {"tonnes": math.inf}, "tonnes must be a number"),
        ("ProductionModel", {"ramp": "rates"}, "Did you mean 'rate'"),
    ],
)
def test_values_out_of_range(name, parameters, cause):
    with pytest.raises(mse.InputError, match=cause):
        PUBLIC[name](**parameters)


@every_rule
@pytest.mark.parametrize("kind", [{}, {"fishing": "continuous", "stocks": 2, "draws": 3}])
def test_a_replicate_owes_nothing_to_its_batch(make_om, rule, kind):
    om = with_lengths(make_om(**kind)).with_trials(
        "gaps", mse.SurveySchedule(every=2, index="pelagic_survey")
    )
    procedure = mse.Procedure("p", total=[Varied(), *chain(rule)], data_lag=2)
    among_many = catches(om, procedure, range(BLOCK + 77))
    for size in (1, 3, 77):
        alone = catches(om, procedure, range(BLOCK, BLOCK + size))
        np.testing.assert_array_equal(alone, among_many[..., BLOCK : BLOCK + size])


@pytest.mark.filterwarnings(
    "ignore::UserWarning", "error::RuntimeWarning", "error::mse.CellFailureWarning"
)
@pytest.mark.parametrize(
    "settings", [{}, {"data_lag": 4}, {"interval": 3}, {"agreed": {"total": [0]}}]
)
def test_every_rule_copes_with_gaps_and_collapse(make_om, settings):
    plain = make_om(stocks=2, sexes=2, draws=2)
    oms = [
        plain.with_trials("gaps", mse.SurveySchedule(every=7)),
        plain.with_trials("extinct", mse.MortalityEvent(1, start=3)),
        make_om("dying", fishing="continuous", recruitment={"steepness": 0.2}).with_trials(
            "dying", mse.RecruitmentFailure(0), mse.MortalityEvent(1 - 1e-15, start=2)
        ),
    ]
    yearly = procedures.ResampledCatch()  # after it, a rule acts in every year
    candidates = [
        mse.Procedure(
            type(rule).__name__,
            total=[yearly, rule] if isinstance(rule, procedures.PUCL) else chain(rule),
            **settings,
        )
        for rule in RULES
    ]
    results = mse.run(map(with_lengths, oms), candidates, replicates=4, years=9, workers=1)
    assert (results.catch.sel(year=slice(2021, 2029)) >= 0).all()


@pytest.mark.filterwarnings("error::mse.CellFailureWarning")
def test_every_built_in_procedure_runs(make_om):
    results = mse.run(make_om(), BUILT_IN, replicates=8, years=10)
    assert (results.catch.sel(year=slice(2021, 2030)) >= 0).all()
