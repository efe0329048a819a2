"""From a model and values of its parameters to an operating model."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import History, Index, OperatingModel, Recruitment
from operating_models.aspm.assessment import Inputs, Model, Prediction
from operating_models.modelfile.schema import SEXES, UsualHarvest

_RECENT = 5  # years, as in Eq B.15
_MEASURES: dict[str, Any] = {"spawning-biomass": "spawners", "next-recruits": "numbers"}


def operating_model(
    model: Model,
    draws: Array,
    inputs: Inputs | None = None,
    notes: Sequence[str] = (),
    provenance: Mapping[str, Any] | None = None,
) -> OperatingModel:
    """``draws`` is (draw, parameter) on the working scale. ``notes`` join the model file's."""
    inputs, settings = model.inputs if inputs is None else inputs, model.settings
    each = [_essentials(model.evaluate(x, inputs)) for x in np.asarray(draws, dtype=float)]
    fitted: Any = jax.tree.map(lambda *arrays: np.stack(arrays), *each)
    population = fitted.population
    recent, ratio = _recent_fishing(population.rate[:, :-1])
    last = [patterns[-1] for patterns in model.fleets.values()]
    selectivity, mass = fitted.selectivity.at_age[:, 1, last], fitted.selectivity.mass[:, 1, last]
    unselected = np.broadcast_to(fitted.life.weight[:, None, :, :, 1], mass.shape).copy()
    history = History(
        first_year=model.span.first,
        catch=np.asarray(inputs.catch)[:-1],
        spawning_biomass=population.spawning_biomass,
        recruits=population.numbers[..., 0].sum(axis=-1),
        exploitable_biomass=(population.exploitable[:, :-1] * ratio[:, None]).sum(axis=(3, 4)),
        fishing=population.harvest[:, :-1].max(axis=(3, 4)),
    )
    effort = settings.msy.effort if settings.msy else None
    return OperatingModel(
        name=model.name,
        description=settings.description,
        stocks=tuple(model.stocks),
        sexes=SEXES if settings.sexes == 2 else ("both",),
        ages=tuple(model.biology.ages),
        fleets=tuple(model.fleets),
        numbers=population.numbers[:, -1],
        natural_mortality=fitted.life.mortality,
        fecundity=fitted.life.fecundity,
        selectivity=selectivity * ratio[..., None],
        catch_weight=np.divide(mass, selectivity, out=unselected, where=selectivity > 1e-200),
        usual_harvest_rate=_usual_harvest_rates(model, history),
        msy_effort=np.array([effort.get(f, 0.0) for f in model.fleets]) if effort else recent,
        msy_discount=bool(settings.msy and settings.msy.discount),
        fishing_cap=settings.harvest_cap,
        recruitment=_recruitment(model, fitted.recruits),
        history=history,
        indices=_indices(model, fitted.indices, np.asarray(inputs.indices)),
        notes=(*settings.notes, *notes),
        provenance=provenance or {},
    )


def _essentials(prediction: Prediction) -> Prediction:
    """Without the arrays over lengths, which a thousand draws of would fill the memory."""
    unwanted: Any = None
    return prediction._replace(
        life=prediction.life._replace(key=unwanted),
        selectivity=prediction.selectivity._replace(length_factor=unwanted),
        population=prediction.population._replace(asked=unwanted),
        lengths={},
        keys={},
    )


def _recent_fishing(rate: Array) -> tuple[Array, Array]:
    """Each fleet's recent F (draw, fleet), and its share on each (draw, fleet, stock, sex).

    A fleet that has stopped fishing keeps the shares of its whole history.
    """
    recent = rate[:, -_RECENT:].mean(axis=1)
    effort = recent.max(axis=(2, 3))
    basis = np.where(effort[..., None, None] > 0, recent, rate.mean(axis=1))
    peak = basis.max(axis=(2, 3), keepdims=True)
    ratio = np.divide(basis, peak, out=np.ones_like(basis), where=peak > 0)
    return np.where(effort.any(axis=1, keepdims=True), effort, 1.0), ratio


def _usual_harvest_rates(model: Model, history: History) -> Array:
    """(draw, fleet): the mean or a percentile of catch over exploitable biomass."""
    rates, years = np.empty(history.exploitable_biomass[:, 0].shape), model.span.years[:-1]
    for f, fleet in enumerate(model.settings.fleets.values()):
        recipe = fleet.usual_harvest_rate
        if isinstance(recipe, float):
            rates[:, f] = recipe
            continue
        recipe = recipe or UsualHarvest.model_construct()
        first, last = map(model.span.calendar, recipe.years)
        inside = (years >= min(first, years[-1])) & (years <= last)
        if not inside.any():
            raise recipe.error("years", f"holds none of the years {years[0]} to {years[-1]}")
        catch = history.catch[inside, f].sum(axis=1)
        if recipe.catch is not None:
            catch = np.full_like(catch, recipe.catch)
        biomass = history.exploitable_biomass[:, inside, f]
        yearly = np.divide(catch, biomass, out=np.zeros_like(biomass), where=biomass > 0)
        if recipe.percentile is not None:
            rates[:, f] = np.percentile(yearly, recipe.percentile, axis=1)
        else:
            rates[:, f] = yearly.mean(axis=1)
    return rates


def _recruitment(model: Model, recruits: Any) -> Recruitment:
    parts = [stock.recruitment for stock in model.file.stocks.values()]
    return Recruitment(
        curve=parts[0].curve,
        lag=model.file.lag,
        bias_correction=parts[0].bias_correction,
        ksp=recruits.ksp,
        unfished_recruits=recruits.unfished,
        steepness=recruits.steepness,
        shape=recruits.shape,
        sigma=recruits.sigma,
        autocorrelation=np.array([part.autocorrelation for part in parts]),
        last_residual=np.where(model.recruitment.estimated[-2], recruits.residual[:, -2], np.nan),
    )


def _indices(model: Model, fitted: Any, observed: Array) -> tuple[Index, ...]:
    """An index by zones is left out: it depends on the catches, not on the fish alone.

    None is marked as a fleet's CPUE, since a survey can borrow a fleet's selectivity too.
    """
    return tuple(
        Index(
            name=name,
            fishing_before=0.5 * (part.timing == "mid-year"),
            next_year=part.measures == "next-recruits",
            measure=_MEASURES.get(part.measures, "biomass"),
            weight=fitted.weight[:, i],
            catchability=fitted.catchability[:, i],
            extra_sd=fitted.extra_sd[:, i],
            observed=observed[i, :-1],
            sampling_sd=model.indices.sampling_sd[i, :-1],
            last_residual=np.log(observed[i, -2] / fitted.predicted[:, i, -2]),
        )
        for i, (name, part) in enumerate(model.indices.parts.items())
        if part.zones is None
    )
