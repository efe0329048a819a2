"""Whole runs under continuous fishing, beside a C loop that solves Baranov's equation."""

import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import mse
import operating_models
import procedures
from benchmarks.fused_loop import FusedLoop
from benchmarks.timing import best_of, row

YEARS, REPLICATES = 30, 10_000
_COMPILE = "cc -O3 -march=native -ffast-math -fopenmp-simd"
_SIMPLE_SMALL = Path(__file__).parents[2] / "shared/outside/ss3/simple_small"
# MSEtool 3.7.6 on a model of 16 ages and one fleet, and the pulse C loop on the same machine.
_OPENMSE, _LOOP_THERE = 6.2e-3, 6.9e-9


def made_up(ages: int, sexes: int = 1) -> mse.OperatingModel:
    """One fleet's stock at half of K^sp = 10,000 t, whose recent catches it can sustain."""
    age = np.arange(ages) + np.zeros((1, sexes, 1))
    weight, selected = (1 - np.exp(-0.2 * age)) ** 3, 1 / (1 + np.exp(3 - age))
    alive = np.exp(-0.2 * age) / sexes
    alive[..., -1] /= 1 - np.exp(-0.2)
    fecundity = weight * (age >= 3)
    recruits = 1e4 / (alive * fecundity).sum()
    plain: dict[str, object] = {"natural_mortality": 0.2, "usual_harvest_rate": 0, "msy_effort": 1}
    past = {
        "spawning_biomass": 5e3,
        "recruits": recruits,
        "exploitable_biomass": 5e3,
        "fishing": 0.1,
    }
    curve = {"ksp": 1e4, "unfished_recruits": recruits, "steepness": 0.7, "sigma": 0.5}
    return mse.OperatingModel(
        name=f"{ages * sexes} classes",
        stocks=("stock",),
        sexes=("female", "male")[:sexes],
        ages=tuple(range(ages)),
        fleets=("fleet",),
        numbers=recruits * alive / 2,
        fecundity=fecundity,
        selectivity=selected[None],
        catch_weight=weight[None],
        fishing="continuous",
        fishing_cap=3,
        recruitment=mse.Recruitment(**curve),  # type: ignore[arg-type]
        history=mse.History(first_year=2000, catch=np.full((10, 1, 1), 450.0), **past),
        **plain,  # type: ignore[arg-type]
    )


def _run(om: mse.OperatingModel, procedure: mse.Procedure) -> float:
    """Seconds a replicate-year, with the random draws, the unfished run and the statistics."""
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        mse.run(om, procedure, replicates=REPLICATES, years=YEARS, workers=1)
    return (time.process_time() - start) / (REPLICATES * YEARS)


def main() -> None:
    om = operating_models.import_ss3(_SIMPLE_SMALL) if _SIMPLE_SMALL.is_dir() else made_up(21, 2)
    too_much = procedures.ConstantCatch(1.5 * om.reference_points.msy.item())
    plans = [procedures.status_quo, procedures.f_msy, mse.Procedure("1.5 MSY", total=too_much)]
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("yardstick_baranov.c"), Path(folder, "loop")
        subprocess.run([*_COMPILE.split(), source, "-o", program, "-lm"], check=True)
        tasks = {f"{om.name}, {plan.name}": partial(_run, om, plan) for plan in plans}
        best = best_of(
            6,
            {
                "C loop": lambda: float(subprocess.check_output(program).split()[0]) * 1e-9,
                **tasks,
                "pulse": FusedLoop().seconds,
                "openMSE's": partial(_run, made_up(16), procedures.status_quo),
            },
        )
    row("C loop, continuous fishing", f"{best['C loop'] * 1e9:.0f} ns")
    for name in tasks:
        row(name, f"{best[name] * 1e9:.0f} ns", best[name] / best["C loop"], "C (target 2)")
    ours, theirs = best["openMSE's"], _OPENMSE * best["pulse"] / _LOOP_THERE
    row("16 ages, one fleet", f"{ours * 1e9:.0f} ns")
    print(f"That is {theirs / ours:,.0f} times as fast as openMSE, scaled by the pulse C loop.")
