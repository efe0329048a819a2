"""The age-structured model, in JAX. `assessment.Model` assembles it from a model file.

Plain equation numbers are those of Johnston and Butterworth (2021), A.n of Furman and Butterworth
(2011) and B.n of Rademeyer and Butterworth (2014). Masses are in tonnes and lengths in cm. The
axis ``year`` runs from the first catch to the year after the last, in which nothing is caught.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

# The model needs double precision, whether JAX is imported before this or after.
os.environ["JAX_ENABLE_X64"] = "1"
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)


class _OnFirstUse:
    """Stands for a module, so that reading a model without fitting it does not wait for JAX."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(self._module), name)


if TYPE_CHECKING:
    import jax as jax
    import jax.numpy as jnp
else:
    jax, jnp = _OnFirstUse("jax"), _OnFirstUse("jax.numpy")
