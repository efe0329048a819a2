"""The F process: ln F(y) = ln F(y − 1) + ξ, with ξ multivariate normal over the F states."""

import numpy as np

from mse.assessment.state_space import errors
from mse.assessment.state_space.data import Observed
from mse.assessment.state_space.equations import Equations
from mse.assessment.state_space.parameters import Parameters, States
from mse.assessment.state_space.settings import Settings

_CORRELATIONS = {"none": errors.independent, "equal": errors.equal, "ar1": errors.ar1}


def f_process(
    data: Observed, settings: Settings, states: States, parameters: Parameters
) -> Equations:
    numbers, youngest = np.unique(states.f_states, return_index=True)
    youngest = youngest[numbers >= 0]  # a state has the variance of its youngest age
    count = len(youngest)
    key = [n if n in np.take(settings.f_variances, youngest) else -1 for n in settings.f_variances]
    sd = parameters.keyed("f_sd", key, data.ages)[None, youngest]
    correlation = settings.f_correlation if count > 1 else "none"
    places = np.array([] if correlation == "none" else [parameters.one("f_correlation")], int)
    years = np.arange(1, states.years)
    return Equations(
        part="F process",
        year=years,
        errors=errors.Errors(sd, np.ones(sd.shape), _CORRELATIONS[correlation], places),
        group=np.zeros_like(years),
        state=states.f(years[:, None], np.arange(count)).ravel(),
        earlier=states.f(years[:, None] - 1, np.arange(count)).ravel(),
    )
