"""The settings with which the state-space assessment starts on an operating model."""

import dataclasses

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.settings import SeriesSettings, Settings, default_settings, unused
from procedures._age_data import CATCH, CATCH_WEIGHT, AgeData

_ALIKE, _ALIKE_SD = 1.15, 1.4  # the ratios within which ages share F, and a variance


def starting_settings(ages: AgeData) -> Settings:
    """Those of the source's state-space fit, or else the defaults with the source's shape.

    A source's catch multipliers are in the operating model's catches already.
    """
    real, source = ages.real, ages.source_settings
    if source is not None:
        classes = {each.name: each.key.shape[1] for each in real.series}
        suited = {n: s for n, s in source.series.items() if len(s.variances) == classes.get(n)}
        settings = dataclasses.replace(source, series=suited, catch_multipliers={}).covering(real)
    else:
        settings = _shaped_by_source(ages)
    known = {
        name: SeriesSettings(variances=[-1]) for name in settings.series.keys() & {CATCH_WEIGHT}
    }
    return dataclasses.replace(settings, series={**settings.series, **known})


def _shaped_by_source(ages: AgeData) -> Settings:
    """Ages share only what the operating model has alike.

    The defaults give the two oldest ages one F, which misjudges a stock whose selectivity falls
    with age, and they weigh a noisy first age as much as the others.
    """
    real, om = ages.real, ages.om
    settings, series = default_settings(real), dict[str, SeriesSettings]()
    samples = {CATCH: ages.catches[0]} | {sample.name: sample for sample in ages.surveys}
    for each in (s for s in real.series if s.name in samples):
        sample, own = samples[each.name], settings.series[each.name]
        sd = np.interp(each.ages, sample.classes, sample.sd.mean(axis=0))
        variances = unused(series, "variances") + _runs(sd)
        first = unused(series, "catchabilities") - min(own.catchabilities, default=0)
        series[each.name] = SeriesSettings(
            variances=variances.tolist(), catchabilities=[first + n for n in own.catchabilities]
        )
    fished = np.array(settings.f_states) >= 0
    selected = om.selectivity.mean(axis=(0, 2, 3)).T @ (om.usual_harvest_rate.mean(axis=0) + 1e-12)
    states = np.full(len(fished), -1)
    states[fished] = _oldest_shared(selected[: len(fished)][fished])
    return dataclasses.replace(settings, f_states=states.tolist(), series=series).covering(real)


def _oldest_shared(values: Array) -> Array:
    """A key in which each age stands alone, but the two oldest share if they are alike."""
    key = np.arange(len(values))
    if len(values) > 1 and values[-2:].max() <= _ALIKE * values[-2:].min():
        key[-1] = key[-2]
    return key


def _runs(sd: Array) -> Array:
    """A key in which neighbours share for as long as they are alike."""
    key, start = np.zeros(len(sd), int), 0
    for i in range(1, len(sd)):
        run = sd[start : i + 1]
        if run.max() > _ALIKE_SD * run.min():
            key[i:], start = key[i] + 1, i
    return key
