"""The stored fits are what data/ gives, and the projection kernel retraces them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import operating_models
from mse import open_om
from mse.om.arrays import layouts
from operating_models.modelfile.document import BUILTIN_FOLDER
from tests.reference_replay import replay


@pytest.mark.parametrize("name", operating_models.names())
def test_refitting_gives_the_stored_fit(name, refitted):
    stored, fresh = open_om(BUILTIN_FOLDER / f"{name}.nc"), refitted(name)
    assert fresh.converged and stored.provenance["converged"]
    assert stored.provenance["inputs_hash"] == fresh.om.provenance["inputs_hash"]
    assert stored.provenance["nll"] == pytest.approx(fresh.nll, abs=1e-4)
    assert (stored.name, stored.notes) == (name, fresh.om.notes)
    parts = [(om, om.recruitment, om.history, *om.indices) for om in (stored, fresh.om)]
    for old, new in zip(*parts, strict=True):
        for field, _ in layouts(old):
            assert_allclose(getattr(new, field), getattr(old, field), rtol=1e-4, err_msg=field)


@pytest.mark.parametrize("name", ["BC", "Sen3", "VAR2", "2011-4", "hake-2014"])
def test_replaying_the_catches_gives_the_fitted_numbers(name, refitted):
    result = refitted(name)
    fitted, om = result.prediction, result.om
    numbers, survival = fitted.population.numbers, fitted.recruits.survival[1:]
    patterns = np.stack(list(result.model.fleets.values()), axis=1)[:-1]
    selectivity, mass = fitted.selectivity.at_age[1][patterns], fitted.selectivity.mass[1][patterns]
    weight = np.divide(mass, selectivity, out=np.zeros_like(mass), where=selectivity > 0)
    # The kernel has one rate a fleet, so each stock's catch, or each sex's, is a fleet of its own.
    catches, masks = [], []
    for f, s in np.ndindex(om.history.catch.shape[1:]):
        males = result.model.catches.male_share[:-1, f, s]
        shares = [(slice(None), 1)] if np.isnan(males).all() else [(0, 1 - males), (1, males)]
        for sex, share in shares:
            mask = np.zeros(om.numbers.shape[1:])
            mask[s, sex] = 1
            catches.append(om.history.catch[:, f, s] * share)
            masks.append((f, mask))
    replayed = replay(
        om,
        numbers=numbers[0],
        catch=np.stack(catches, axis=1),
        recruits=om.history.recruits[0, 1:] / survival,
        selectivity=np.stack([selectivity[:, f] * mask for f, mask in masks], axis=1),
        catch_weight=np.stack([weight[:, f] for f, _ in masks], axis=1),
        survival=survival,
    )
    assert_allclose(replayed.numbers, numbers, rtol=1e-9)
    assert_allclose(replayed.numbers[-1], om.numbers[0], rtol=1e-9)
    assert_allclose(replayed.spawning_biomass, om.history.spawning_biomass[0], rtol=1e-9)


@pytest.mark.parametrize("name", ["BC", "VAR1b", "2011-1", "hake-2014"])
def test_the_operating_models_indices_continue_the_fitted_ones(name, refitted):
    result = refitted(name)
    for index in result.om.indices:
        if not index.next_year:
            fitted = result.prediction.indices.predicted[
                result.model.indices.names.index(index.name)
            ]
            continued = index.catchability * (index.weight * result.om.numbers).sum()
            assert continued == pytest.approx(fitted[-1])
