"""The age-structured model, in JAX. `assessment.Model` assembles it from a model file.

Plain equation numbers are those of Johnston and Butterworth (2021), A.n of Furman and Butterworth
(2011) and B.n of Rademeyer and Butterworth (2014). Masses are in tonnes and lengths in cm. The
axis ``year`` runs from the first catch to the year after the last, in which nothing is caught.
"""

import jax

jax.config.update("jax_enable_x64", True)
