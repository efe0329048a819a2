"""Stochastic reference points at the size of EqSim's example: 1,000 draws × 40 F × 200 years."""

import time
from pathlib import Path

import numpy as np

import mse
import operating_models
from benchmarks.continuous import made_up
from benchmarks.fused_loop import FusedLoop
from benchmarks.timing import best_of, row

_SAITHE = Path(__file__).parents[2] / "shared/outside/age/eqsim_saithe/icesStocks.rda"
_EQSIM, _LOOP_THERE = 85.0, 6.9e-9  # seconds for saithe, and the C loop on the same machine


def _like_saithe() -> mse.OperatingModel:
    om, years = made_up(8), np.linspace(0.8, 1.2, 10)[:, None]
    variant = mse.Variant(
        fbar_ages=(3, 6),
        recruitment={"curve": ["ricker", "hockey-stick"] * 500, "breakpoint": 0.3, "lag": 3},
        varying_biology={"fecundity": years * om.fecundity.ravel(), "pool": 10},
        varying_selectivity={"selectivity": years * om.selectivity.ravel(), "pool": 10},
    )
    return om.with_trials("a stock like saithe", variant)


def main() -> None:
    if _SAITHE.is_file():
        om = operating_models.import_flr(_SAITHE, name="saiNS", curves=["hockey-stick", "ricker"])
    else:
        om = _like_saithe()

    def find() -> float:
        start = time.process_time()
        mse.refpoints(om, f_sd=0.24, f_rho=0.42)
        return time.process_time() - start

    best = best_of(6, {"C loop": FusedLoop().seconds, "ours": find})
    row("C loop", f"{best['C loop'] * 1e9:.2f} ns")
    theirs = _EQSIM * best["C loop"] / _LOOP_THERE
    row(om.name, f"{best['ours']:.2f} s", theirs / best["ours"], "as fast as EqSim (target 100)")
