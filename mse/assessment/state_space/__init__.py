"""The state-space assessment of Nielsen and Berg (2014), for the fitter and for the closed loop.

`data` and `settings` say what is fitted. `f_process`, `n_process` and `observations` each write
their part of the model as `equations`, which `structure` gathers. `residuals`, `banded` and
`laplace` are the compiled likelihood, and `model` calls it. `optimise` minimises that, in `fitting`
for one set of data and in `refits` for a batch of replicates.
"""
