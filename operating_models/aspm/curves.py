"""The forms that selectivity and maturity can take, over ages or lengths."""

from __future__ import annotations

from functools import singledispatch

import numpy as np

from mse.om.arrays import Array
from operating_models.aspm import jax, jnp
from operating_models.aspm.parameters import Reader
from operating_models.modelfile import curves


def evaluate(curve: curves.Curve, x: Array, read: Reader) -> jax.Array:
    values = _form(curve, x, read)
    if curve.within is not None:  # Eq 15
        values = values * inside(x, curve.within)
    if curve.normalise is not None:  # Eq 16
        averaged = inside(x, curve.normalise)
        values = values / ((values * averaged).sum() / averaged.sum() + 1e-100)
    return values


def inside(x: Array, limits: tuple[float, float]) -> Array:
    return ((x >= limits[0]) & (x <= limits[1])).astype(float)


def interpolation(x: Array, knots: list[float]) -> Array:
    """(x, knot) weights that interpolate linearly, and hold the end values beyond the knots."""
    return np.stack([np.interp(x, knots, unit) for unit in np.eye(len(knots))], axis=-1)


@singledispatch
def _form(curve: curves.Curve, x: Array, read: Reader) -> jax.Array:
    raise TypeError(curve.form)


@_form.register(curves.Logistic)
def logistic(curve: curves.Logistic, x: Array, read: Reader) -> jax.Array:
    """Eq B.50."""
    at50 = read(curve.at50)
    if curve.at95 is not None:
        return jax.nn.sigmoid(np.log(19) * (x - at50) / (read(curve.at95) - at50))
    assert curve.spread is not None
    return jax.nn.sigmoid((x - at50) / read(curve.spread))


@_form.register(curves.KnifeEdge)
def knife_edge(curve: curves.KnifeEdge, x: Array, read: Reader) -> jax.Array:
    return jnp.asarray((x >= curve.at).astype(float))


@_form.register(curves.Gaussian)
def gaussian(curve: curves.Gaussian, x: Array, read: Reader) -> jax.Array:
    """Eq 15."""
    return jnp.exp(-(((x - read(curve.centre)) / read(curve.width)) ** 2) / 2)


@_form.register(curves.DoubleNormal)
def double_normal(curve: curves.DoubleNormal, x: Array, read: Reader) -> jax.Array:
    """Eq B.48."""
    away = x - read(curve.peak)
    return jnp.exp(-((away / jnp.where(away <= 0, read(curve.left), read(curve.right))) ** 2) / 2)


@_form.register(curves.Kinked)
def kinked(curve: curves.Kinked, x: Array, read: Reader) -> jax.Array:
    """Section 3.4 of Furman and Butterworth (2011)."""
    rising = jnp.minimum(x / read(curve.kink), 1.0)
    return rising * jnp.exp(-read(curve.decline) * np.maximum(x - curve.decline_after, 0))


@_form.register(curves.Piecewise)
def piecewise(curve: curves.Piecewise, x: Array, read: Reader) -> jax.Array:
    """Section B.4.1.3: linear between the points; beyond them, the end's trend is exponential."""
    knots = list(curve.points)
    heights = jnp.stack([read(value) for value in curve.points.values()])
    next_to_ends = interpolation(np.array([knots[0] + 1, knots[-1] - 1]), knots) @ heights
    trend = jnp.log(jnp.stack([heights[0], heights[-1]]) / next_to_ends)
    beyond = np.maximum(np.stack([knots[0] - x, x - knots[-1]], axis=-1), 0)
    return jnp.exp(jnp.minimum(beyond @ trend, 50)) * (interpolation(x, knots) @ heights)


def roughness(curve: curves.Piecewise, read: Reader) -> jax.Array:
    """Eq B.47."""
    heights = jnp.stack([read(value) for value in curve.points.values()])
    return curve.smoothing * (jnp.diff(heights, 2) ** 2).sum()
