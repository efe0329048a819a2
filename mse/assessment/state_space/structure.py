"""All of the model that does not depend on the observations' values, so batches can share it."""

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.data import Observed
from mse.assessment.state_space.equations import Equations, beyond_errors, tabulate
from mse.assessment.state_space.f_process import f_process
from mse.assessment.state_space.n_process import recruitment, survival
from mse.assessment.state_space.observations import observations
from mse.assessment.state_space.parameters import Parameters, States
from mse.assessment.state_space.settings import Settings


class Structure:
    """``parts`` are the equations of each series in turn, then those of the processes.

    ``slots`` has the end of the parameters, and then of each part's precision matrices.
    """

    def __init__(self, data: Observed, settings: Settings) -> None:
        self.states = States.of(len(data.years), settings.f_states)
        self.parameters = Parameters()
        shared = (data, settings, self.states, self.parameters)
        self.parts = [observations(series, *shared) for series in data.series]
        self.parts += [f_process(*shared), recruitment(*shared), survival(*shared)]
        self.tables = tabulate(self.parts, self.states, len(self.parameters))
        self.blocks_beyond_errors = beyond_errors(self.tables)
        sizes = [len(part.errors.sd) * part.errors.size**2 for part in self.parts]
        self.slots = np.cumsum([len(self.parameters), *sizes])
        self.groups = [np.eye(len(part.errors.sd))[part.group] for part in self.parts]
        self.uses = [self._uses(part) for part in self.parts]

    def _uses(self, part: Equations) -> Array:
        """Block × parameter: in how many of the block's equations the parameter takes part."""
        errors, blocks = part.errors, np.arange(len(part.year))[:, None]
        uses = np.zeros((len(blocks), len(self.parameters) + 1))
        by_equation = (np.broadcast_to(each, len(part)) for each in (part.offset, part.shape))
        for places in (errors.sd[part.group], *by_equation):
            np.add.at(uses, (blocks, places.reshape(-1, errors.size)), 1)
        np.add.at(uses, (blocks, errors.places), 1)
        return uses[:, :-1]
