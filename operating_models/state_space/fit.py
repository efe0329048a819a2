"""A fitted state-space model, and the operating model that it gives."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mse.assessment.state_space import fitting
from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.model import Model
from mse.om.operating_model import OperatingModel
from mse.support.errors import InputError
from operating_models.fits import Fit
from operating_models.importers.conditioning import condition
from operating_models.state_space.history import history_of
from operating_models.state_space.saved import AGREEMENT
from operating_models.state_space.source import Source

_RIVAL = 2.0  # in −lnL: another optimum this near is as well supported by the data
_VAGUE = 0.75  # standard error of ln spawning biomass: a 95% interval that spans a factor of 19


class StateSpaceFit(Fit):
    """``series`` has the spawning biomass, Fbar and recruits by year."""

    def __init__(self, source: Source) -> None:
        self.source, self.name, self.data = source, source.name, source.data
        self.model = Model(source.data, source.settings)
        start = source.start and (self.model.parameters_from(source.start[0]), source.start[1])
        try:
            self.optimum = optimum = fitting.fit(self.model, start)
        except InputError as error:
            raise InputError(f"{source.place}: {error}.") from None
        self.converged, self.nll = optimum.converged, optimum.detail.nll
        self.n_parameters = len(optimum.parameters)
        self.max_gradient = float(np.abs(optimum.gradient[~optimum.at_limit]).max(initial=0))
        self._grave = tuple(self._doubts())
        self.warnings = (*self._grave, *self._limits())

    @cached_property
    def parameters(self) -> pd.DataFrame:
        optimum, names = self.optimum, self.model.parameters.names
        estimate, slope = self.model.parameters.natural(optimum.parameters)
        error = np.sqrt((optimum.root**2).sum(axis=1)) * slope
        error[optimum.at_limit | optimum.undetermined] = np.nan
        columns = {"estimate": estimate, "standard_error": error, "on_bound": optimum.at_limit}
        table = pd.DataFrame(columns, pd.Index(names, name="parameter"))
        return table.iloc[np.argsort(self.model.parameters.kinds, kind="stable")]

    @cached_property
    def series(self) -> pd.DataFrame:
        """``bsp``, ``fbar`` and ``recruits``, each with the standard error of its logarithm."""
        states, step = self.optimum.states, 1e-6
        moved = self._quantities(states + step * np.eye(states.shape[1])[:, None])
        columns: dict[str, Array] = {}
        for name, values in self._quantities(states).items():
            slopes = np.log(moved[name] / values).T / step
            columns |= {name: values, f"{name}_log_se": self.optimum.standard_errors(slopes)}
        table = pd.DataFrame(columns, pd.Index(self.data.years, name="year"))
        table.loc[[*self.data.years[self.data.catch_years :]], ["fbar", "fbar_log_se"]] = np.nan
        return table

    def without_last(self, years: int) -> "StateSpaceFit":
        """The fit to the data of so many years ago, started from this one."""
        source = self.source.without_last(years)
        ours = dict(zip(self.model.parameters.numbers, self.optimum.parameters, strict=True))
        start = ours, self.optimum.states[:-years]
        return StateSpaceFit(dataclasses.replace(source, start=start))

    def _quantities(self, states: Array) -> dict[str, Array]:
        numbers, f = self.model.states.numbers(states), self.model.states.fishing(states)
        first, last = (self.data.ages.index(age) for age in self.source.settings.fbar_ages)
        return {
            "bsp": self.data.biology.spawning_biomass(numbers, f).sum(axis=-1),
            "fbar": f[..., first : last + 1].mean(axis=-1),
            "recruits": numbers[..., 0],
        }

    @cached_property
    def om(self) -> OperatingModel:
        """With draws from the joint uncertainty of the parameters, numbers and F."""
        provenance = {"source": "fit", "inputs_hash": self.source.fingerprint, **self._verdict()}
        history = history_of(self.source, self.optimum)
        notes = (*history.notes, *self._grave)
        history = dataclasses.replace(history, notes=notes, provenance=provenance)
        choices: dict[str, Any] = dict(self.source.conditioning)
        om = condition(history, **choices)
        text = self.source.description
        return dataclasses.replace(om, description=text) if text else om

    def _doubts(self) -> Iterator[str]:
        optimum, names = self.optimum, np.array(self.model.parameters.names)
        if not self.converged:
            yield (
                f"The fit of {self.name} did not converge: its largest gradient is "
                f"{self.max_gradient:.2g}. Let more ages share a variance or an F state."
            )
        if optimum.undetermined.any():
            yield f"The data do not determine {', '.join(names[optimum.undetermined])}."
        saved = self.source.objective
        if saved is not None and not abs(optimum.value - saved) < AGREEMENT:
            yield (
                f"The saved fit's objective is {saved:.3f}, and this one's {optimum.value:.3f}: "
                "it had not converged, or it uses a setting that this model lacks."
            )
        last = self.series.iloc[-1]
        if last["bsp_log_se"] > _VAGUE:
            yield (
                "The data say little of the stock's size: the 95% interval of the last spawning "
                f"biomass spans a factor of {np.exp(min(3.92 * last['bsp_log_se'], 20)):,.0f}."
            )
        if optimum.others is not None:
            near = optimum.others.states[optimum.others.value < optimum.value + _RIVAL]
            ratios = self._quantities(near)["bsp"][:, -1] / last["bsp"]
            if np.abs(np.log(ratios)).max(initial=0) > 0.1:
                yield (
                    "Another start ended at an optimum that fits almost as well, with a last "
                    f"spawning biomass {ratios[np.abs(np.log(ratios)).argmax()]:.2f} times this."
                )

    def _limits(self) -> Iterator[str]:
        limited = self.parameters.query("on_bound")["estimate"].round(4)
        if len(limited):
            values = ", ".join(f"{name} = {value:.3g}" for name, value in limited.items())
            yield f"At a limit, and the same in every draw: {values}."
