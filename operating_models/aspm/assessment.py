"""A model file and its tables, assembled into one function of parameters and observations."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mse.om.arrays import Array
from mse.support.files import PathLike
from operating_models.aspm import compositions, dynamics, jax, jnp, plausibility
from operating_models.aspm.biology import Biology, LifeHistory
from operating_models.aspm.compiling import compile_for
from operating_models.aspm.indices import IndexFit, Indices
from operating_models.aspm.parameters import Parameters
from operating_models.aspm.recruitment import Recruitment, Recruits
from operating_models.aspm.selectivity import Patterns, Selectivity
from operating_models.modelfile.document import Node, fingerprint, locate, read_document
from operating_models.modelfile.layers import interpret
from operating_models.modelfile.values import values_in
from operating_models.observations.catch import read_catches

MOST_CELLS = 20_000_000  # years × (fleets + indices) × stocks × sexes × ages


class Inputs(NamedTuple):
    """What can be changed without compiling again. Shapes, and which cells are NaN, cannot."""

    fixed: Any  # (fixed parameter,) in the order of `Parameters.fixed_names`
    catch: Any  # (year, fleet, stock)
    indices: Any  # (index, year); NaN where there is no observation
    lengths: dict[str, Any]  # (sample, class) proportions
    keys: dict[str, Any]  # (row, read age) numbers of fish


class Prediction(NamedTuple):
    nll: dict[str, Any]  # by part, and "total"
    life: LifeHistory
    selectivity: Selectivity
    recruits: Recruits
    population: dynamics.Population
    indices: IndexFit | None
    lengths: dict[str, compositions.LengthFit]
    keys: dict[str, Any]  # (row, read age) expected numbers of fish


class Model:
    """``last_year`` cuts the data there, as a retrospective analysis does."""

    def __init__(self, document: Node, last_year: int | None = None) -> None:
        self.document, self.file = document, interpret(document)
        self.fingerprint = fingerprint(document)
        self.settings = settings = self.file.settings
        self.name, self.stocks = settings.name, list(self.file.stocks)
        self.catches = read_catches(settings, self.stocks, settings.last_year)
        whole = self.catches.span.last
        if last_year is not None:
            self.catches = read_catches(settings, self.stocks, last_year)
        self.span = self.catches.span
        self.biology = Biology(self.file)
        self._require_size()
        self.patterns = Patterns(self.file, self.biology, self.span.years)
        self.fleets = {  # each fleet's pattern by year
            name: self.patterns.add(fleet.selectivity, fleet.place("selectivity"))
            for name, fleet in settings.fleets.items()
        }
        self._require_catchable()
        self.recruitment = Recruitment(self.file, self.span, whole - self.span.last)
        self.indices = Indices(self.file, self.catches, self.patterns, self.fleets)
        self.lengths, self.keys = (
            compositions.read_series(
                kind, self.file, self.span, self.biology, self.indices, self.fleets
            )
            for kind in ("lengths", "age_length_keys")
        )
        self.parameters = self._parameters()
        self.inputs = Inputs(
            self.parameters.fixed,
            self.catches.tonnes,
            self.indices.observed,
            {name: series.data.observed for name, series in self.lengths.items()},
            {name: series.data.observed for name, series in self.keys.items()},
        )
        if last_year is None:
            plausibility.check(self)

    @classmethod
    def read(cls, name_or_path: PathLike) -> Self:
        return cls(read_document(locate(name_or_path)))

    def until(self, last_year: int) -> Self:
        """The model with no data after a year, and as many fewer recruitment residuals."""
        return type(self)(self.document, last_year)

    def _require_size(self) -> None:
        settings = self.settings
        cells = len(self.span.years) * (len(settings.fleets) + len(settings.indices))
        cells *= len(self.stocks) * settings.sexes * len(self.biology.ages)
        if cells > MOST_CELLS:
            raise settings.error(
                "",
                f"too large: years × (fleets + indices) × stocks × sexes × ages is {cells:,}, "
                f"where the limit is {MOST_CELLS:,}",
            )

    def _require_catchable(self) -> None:
        selected = self.patterns.weights.sum(axis=(2, 3)) > 0
        for f, (name, patterns) in enumerate(self.fleets.items()):
            for y, s in np.argwhere((self.catches.tonnes[:, f] > 0) & ~selected[patterns])[:1]:
                cause = (
                    f"has no curve for '{self.stocks[s]}', which it caught in {self.span.years[y]}"
                )
                raise self.settings.fleets[name].error("selectivity", cause)

    def _parameters(self) -> Parameters:
        """Only what the model uses is a parameter: not a curve that nothing names, for one."""
        file = self.file
        used: list[Any] = [file.stocks, file.biology, self.patterns.curves]
        for index in self.indices.parts.values():
            used += [held for key, held in index if key != "selectivity"]
        known = values_in([file.settings, file.stocks, file.biology])
        return Parameters(values_in(used), known, self.recruitment.names)

    def predict(self, x: jax.Array, inputs: Inputs) -> Prediction:
        """The whole model as a pure function, for JAX to transform."""
        read = self.parameters.reader(x, inputs.fixed)
        life = self.biology.evaluate(read)
        selectivity = self.patterns.evaluate(life, read)
        recruits = self.recruitment.evaluate(x[self.parameters.first_residual :], life, read)
        patterns = np.stack(list(self.fleets.values()), axis=1)
        fishery = dynamics.Fishery(
            inputs.catch, selectivity.at_age[1][patterns], selectivity.mass[1][patterns]
        )
        population = dynamics.project(
            life, recruits, fishery, self.catches.male_share, self.file.lag, self.recruitment.ricker
        )
        state = life, selectivity, population
        indices, lengths, keys = None, {}, {}
        terms: dict[str, list[jax.Array]] = {}
        if self.indices.names:
            indices, terms = self.indices.evaluate(inputs.indices, inputs.catch, state, read)
        for name, series in self.lengths.items():
            lengths[name], part = compositions.fit_lengths(series, inputs.lengths[name], state)
            terms[f"lengths.{name}"] = [part]
        for name, series in self.keys.items():
            keys[name], part = compositions.fit_keys(series, inputs.keys[name], state)
            terms[f"age_length_keys.{name}"] = [part]
        terms |= self.recruitment.nll(recruits)
        terms["priors"] = self.parameters.priors(read)
        penalties = self.biology.penalties(read)
        penalties["smoothness"] = self.patterns.roughness(read)
        penalties["harvest"] = [
            dynamics.harvest_penalty(population.asked, self.settings.harvest_cap)
        ]
        terms |= {f"penalty.{name}": parts for name, parts in penalties.items()}
        nll = {name: jnp.stack(parts).sum() for name, parts in terms.items() if parts}
        nll["total"] = jnp.stack(list(nll.values())).sum()
        return Prediction(nll, life, selectivity, recruits, population, indices, lengths, keys)

    def total(self, x: jax.Array, inputs: Inputs) -> jax.Array:
        """−lnL with its priors and penalties, as a pure function."""
        return self.predict(x, inputs).nll["total"]

    @cached_property
    def compiled(self) -> Any:
        """(x, inputs) → ((total, prediction), gradient). Compiled on first use, once a model."""

        def with_prediction(x: jax.Array, inputs: Inputs) -> tuple[jax.Array, Prediction]:
            prediction = self.predict(x, inputs)
            return prediction.nll["total"], prediction

        function = jax.value_and_grad(with_prediction, has_aux=True)
        return compile_for(function, self.parameters.start, self.inputs)

    def objective(self, x: Array, inputs: Inputs | None = None) -> tuple[float, Array]:
        """The total and its exact gradient."""
        (total, _), gradient = self.compiled(x, self.inputs if inputs is None else inputs)
        return float(total), np.array(gradient)

    def evaluate(self, x: Array, inputs: Inputs | None = None) -> Prediction:
        """The prediction, as NumPy arrays."""
        (_, prediction), _ = self.compiled(x, self.inputs if inputs is None else inputs)
        return jax.tree.map(np.asarray, prediction)
