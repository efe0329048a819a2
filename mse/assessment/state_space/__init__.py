"""The state-space assessment of Nielsen and Berg (2014), for the fitter and for the closed loop.

`settings` and `data` say what is fitted. `f_process`, `n_process` and `observations` each write
their part of the model as `equations`, which `model` gathers. `residuals`, `banded` and `laplace`
are the compiled likelihood, and `optimise` and `fitting` minimise it.
"""
