"""The state-space assessment as a fitter: its three kinds of input, the fit, and its checks.

The model itself is in `mse.assessment.state_space`, which the closed loop shares.
"""
