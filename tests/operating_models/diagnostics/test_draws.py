import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

import mse
import operating_models
from operating_models import diagnostics
from operating_models.diagnostics import nuts
from operating_models.diagnostics.refits import quietly
from operating_models.diagnostics.reparameterisation import Warp, warp_for
from tests.helpers import Take, total
from tests.operating_models.diagnostics import small_models
from tests.operating_models.diagnostics.small_models import SD, SURVEY

CATCH = 950  # needs a K above that which the survey alone would give
WALL = CATCH * np.exp(0.1) / 0.98


@pytest.fixture(scope="module")
def walled(tmp_path_factory):
    prior = "{ start = 2000, prior = { centre = 1200, sd = 200 } }"
    return operating_models.fit(small_models.level(tmp_path_factory.mktemp("wall"), CATCH, prior))


@pytest.fixture(scope="module")
def drawn(walled):
    return diagnostics.posterior(walled, 4002, warmup=150)


def test_the_wall_is_found_where_the_catch_puts_it(walled, level):
    assert "harvest penalty binds" in walled.warnings[0]
    assert np.exp(warp_for(walled).wall.item()) == pytest.approx(WALL)
    assert warp_for(level).leak.item() == 1


def test_draws_against_the_wall_match_quadrature(drawn):
    ksp = np.linspace(900, 2000, 20_001)
    energy = (np.log(SURVEY[:, None] / ksp) ** 2).sum(axis=0) / (2 * SD**2)
    energy += ((ksp - 1200) / 200) ** 2 / 2
    energy += 3 * (np.log(np.maximum(WALL / ksp, 1)) / 0.01) ** 2  # each of the three ages caught
    below = np.cumsum(np.exp(energy.min() - energy))
    uniform = np.interp(drawn.draws["recruitment.ksp"], ksp, below / below[-1])
    ess = drawn.parameters["ess"].item()
    assert drawn.converged and drawn.divergences == 0 and not drawn.om.notes and ess > 400
    assert stats.kstest(uniform, "uniform").statistic < 1.63 / np.sqrt(ess)  # the 1% point


def test_each_replicate_is_judged_against_its_own_draw(drawn, tmp_path):
    mse.save_om(drawn.om, tmp_path / "om.nc")
    om = mse.open_om(tmp_path / "om.nc")
    ksp = drawn.draws["recruitment.ksp"].to_numpy()
    assert om.name == "level-draws"
    assert om.draws == 4002 and om.provenance["posterior"]["max_r_hat"] < 1.05
    np.testing.assert_allclose(om.recruitment.ksp[:, 0], ksp)
    results = mse.run(om, total(Take(0)), replicates=8, years=1, workers=1, keep_replicates=True)
    depletion = results["bsp_ksp_replicates"].squeeze()
    np.testing.assert_allclose(depletion.sel(year=2008), 1, rtol=1e-6)
    left = 1 - CATCH * np.exp(-0.1) / ksp[:8]
    np.testing.assert_allclose(depletion.sel(year=2009), left, rtol=1e-5)


def test_a_correlated_normal_a_bound_and_a_long_tail_are_sampled():
    def energy(x):
        normal = (x[0] ** 2 - 1.8 * x[0] * x[1] / 100 + (x[1] / 100) ** 2) / (2 * (1 - 0.81))
        return normal + 3 * x[2] + 2 * jnp.log1p(x[3] ** 2 / 3)

    lower, upper = np.array([-np.inf, -np.inf, 0, -np.inf]), np.array([np.inf, np.inf, 1, np.inf])
    warp = Warp.about(np.zeros(4), lower, upper, np.array([1, 100, 0.1, 1]))
    chains = nuts.sample(energy, warp, nuts.Lengths(2, 150, 1000), 1, quietly)
    x, (r_hat, ess) = chains.x.reshape(-1, 4), nuts.mixing(chains.x)
    truths = [stats.norm(), stats.norm(0, 100), stats.truncexpon(3, scale=1 / 3), stats.t(3)]
    for column, truth, size in zip(x.T, truths, ess, strict=True):
        assert stats.kstest(column, truth.cdf).statistic < 1.63 / np.sqrt(min(size, len(x)))
    assert np.corrcoef(x.T)[0, 1] == pytest.approx(0.9, abs=0.02) and r_hat.max() < 1.02


def test_a_wall_that_two_parameters_move_is_sampled_exactly_by_dropping_draws():
    """A normal cut off at x₀ + x₁ = 0.5, of which the trajectories see only a gentle rise."""

    def rise(x):
        return jnp.maximum(x.sum() - 0.5, 0) ** 2

    warp = Warp.about(np.zeros(2), np.full(2, -np.inf), np.full(2, np.inf), np.ones(2))
    lengths = nuts.Lengths(2, 150, 700)
    chains = nuts.sample(
        lambda x: x @ x / 2 + rise(x), warp, lengths, 1, quietly, lambda x: 1e9 * float(rise(x))
    )
    sums = chains.x.sum(axis=-1, keepdims=True)
    truth = stats.truncnorm(-np.inf, 0.5 / 2**0.5, scale=2**0.5)
    assert chains.x.shape == (2, 700, 2) and not chains.diverged.any()
    size = min(nuts.mixing(sums)[1].item(), sums.size)
    assert stats.kstest(sums.ravel(), truth.cdf).statistic < 1.63 / np.sqrt(size)


@pytest.fixture(scope="module")
def warped():
    lower, upper = np.array([0, -np.inf, 1, -np.inf]), np.array([2, 5, np.inf, np.inf])
    warp = Warp.about(np.array([0.0, 4, 2, 0]), lower, upper, np.array([0.5, 1, 0.3, 1]))
    warp.leak[2:], warp.side[3] = 0.05, -1
    return warp, jax.jit(lambda y: (*warp(y), jnp.diag(jax.jacfwd(lambda y: warp(y)[0])(y))))


@settings(max_examples=40)
@given(st.lists(st.floats(-4, 6), min_size=4, max_size=4))
def test_the_warp_keeps_to_the_bounds_and_counts_its_jacobian(warped, y):
    warp, evaluate = warped
    x, log_jacobian, slopes = evaluate(np.array(y))
    _, reference, usual = evaluate(warp.mode)
    assert ((x >= warp.lower) & (x <= warp.upper) & (slopes > 0)).all()
    assert log_jacobian - reference == pytest.approx(np.log(slopes / usual).sum(), abs=1e-6)


def test_the_sampler_sets_out_from_the_mode_itself(warped):
    warp, evaluate = warped
    x = evaluate(warp.origin())[0]
    np.testing.assert_allclose(x[1:], warp.mode[1:], atol=1e-12)
    assert 0 < x[0] < 1e-3  # this mode is on its bound


def test_mixing_of_known_chains():
    noise = np.random.default_rng(1).standard_normal((4, 4000, 4))
    noise[..., 1] = signal.lfilter([1], [1, -0.8], noise[..., 1])
    noise[0, :, 2] += 1
    noise[0, :, 3] *= 4
    r_hat, ess = nuts.mixing(noise)
    assert ess[:2] == pytest.approx([16_000, 16_000 * 0.2 / 1.8], rel=0.2)
    assert r_hat[:2].max() < 1.01 and r_hat[2:].min() > 1.05


def test_poor_draws_are_never_silent(level, monkeypatch, tmp_path):
    def stuck(energy, warp, lengths, seed, progress, rest):
        x = np.broadcast_to(warp.mode + 0.1 * np.arange(4)[:, None, None], (4, 10, 1))
        return nuts.Chains(x, np.eye(4, 10, dtype=bool), np.full((4, 10), 255))

    monkeypatch.setattr(nuts, "sample", stuck)
    found = diagnostics.posterior(level, 40)
    assert not found.converged and found.divergences == 4 and found.om.notes == found.warnings
    for words, note in zip(
        ("R-hat", "too alike", "4 of", "cut short"), found.om.notes, strict=True
    ):
        assert words in note
    diagnostics.write_report(level, tmp_path / "page.html", checks=[found])
    assert "DID NOT CONVERGE" in (tmp_path / "page.html").read_text(encoding="utf-8")
