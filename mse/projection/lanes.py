"""Moved to `mse.support.lanes`."""

from mse.support.lanes import *  # noqa: F403
