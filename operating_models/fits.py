"""What every fitted model offers, whichever kind it is."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.om.operating_model import OperatingModel
from mse.support.notebook import Card, Summarised, figure

if TYPE_CHECKING:
    import pandas as pd


class Fit(Summarised):
    """A model at its best-fitting parameters.

    ``converged`` is the verdict and ``warnings`` all that a user should know of it. ``nll`` is
    −lnL by part, with its ``"total"``. ``max_gradient`` leaves out pushes against a bound.
    With ``n_parameters``, ``parameters``, ``om`` and ``summary``, these are the public interface;
    the other attributes serve the diagnostics.
    """

    name: str
    converged: bool
    warnings: tuple[str, ...]
    nll: dict[str, float]
    max_gradient: float
    n_parameters: int

    @property
    @abstractmethod
    def parameters(self) -> "pd.DataFrame":
        """A row for each estimated parameter: its estimate, standard_error and on_bound."""

    @property
    @abstractmethod
    def om(self) -> OperatingModel:
        """The operating model. Its notes say if the fit did not converge or is not determined."""

    def summary(self) -> dict[str, Any]:
        """The operating model's summary with the verdict and estimates, as JSON can hold it."""
        return self.om.summary() | self._verdict()

    def _verdict(self) -> dict[str, Any]:
        def finite(numbers: dict[Any, float]) -> dict[str, float | None]:
            return {key: float(n) if np.isfinite(n) else None for key, n in numbers.items()}

        estimates = self.parameters[["estimate", "standard_error"]].to_dict("index")
        return {
            "converged": self.converged,
            **finite({"max_gradient": self.max_gradient}),
            "n_parameters": self.n_parameters,
            "nll": finite(self.nll),
            "warnings": list(self.warnings),
            "parameters": {name: finite(each) for name, each in estimates.items()},
        }

    def _outcome(self) -> str:
        verdict = "converged" if self.converged else "DID NOT CONVERGE"
        return f"{verdict}, −lnL {self.nll['total']:.3f}, {self.n_parameters} parameters"

    def __repr__(self) -> str:
        return f"<Fit of {self.name}: {self._outcome()}, {len(self.warnings)} warnings>"

    def _card(self) -> Card:
        facts: dict[str, object] = {"Fit": self._outcome()}
        for stock, own in self.om.summary()["stocks"].items():
            year, now = [*own["bsp"].items()][-1]
            facts[f"Stock {stock}"] = (
                f"spawning biomass {figure(now)} {self.om.units['spawning_biomass']} in {year}"
            )
        return Card(f"Fit of {self.name}", facts, self.warnings)
