"""A made-up stock that follows the state-space model, with its truth."""

import numpy as np

from mse.assessment.state_space.data import Biology, Observed, Series, key_of

CATCHABILITY = 0.01


def made_up(years=30, ages=5, seed=1, replicates=1):
    """The data, the true numbers and the true F. Replicates differ in observation error alone."""
    rng = np.random.default_rng(seed)
    span, age = range(1991, 1991 + years), np.arange(1, ages + 1)
    ones = np.ones((years, ages))
    biology = Biology(
        natural_mortality=0.2 + 0.3 / age * rng.uniform(0.8, 1.2, ones.shape),
        maturity=ones * np.minimum((age - 1) / 2, 1),
        stock_weight=0.4 * age * rng.uniform(0.9, 1.1, ones.shape),
        catch_weight=0.5 * age * ones,
        landed=ones * np.minimum(age / 2, 1),
        f_before_spawning=0.2 * ones,
        m_before_spawning=0.3 * ones,
    )
    steps = 0.12 * rng.standard_normal((years, 1)) + 0.08 * rng.standard_normal(ones.shape)
    f = 0.45 * np.minimum(age / 3, 1) * np.exp(steps.cumsum(axis=0))
    f[:, -1] = f[:, -2]
    z, numbers = f + biology.natural_mortality, ones * 1e5 * np.exp(-0.6 * (age - 1))
    for y in range(1, years):
        left = numbers[y - 1] * np.exp(-z[y - 1])
        older = [*left[:-2], left[-2] + left[-1]] * np.exp(0.1 * rng.standard_normal(ages - 1))
        numbers[y] = [1e5 * np.exp(0.5 * rng.standard_normal()), *older]

    def seen(name, kind, expected, sd, timing=0.0):
        values = expected * np.exp(sd * rng.standard_normal((replicates, *expected.shape)))
        classes = range(1, 1 + expected.shape[1])
        key = key_of(range(1, ages + 1), classes)
        return Series(
            name=name, kind=kind, values=values, key=key, ages=tuple(classes), timing=timing
        )

    series = (
        seen("catch", "catch", numbers * f / z * (1 - np.exp(-z)), 0.1),
        seen("survey", "survey", CATCHABILITY * (numbers * np.exp(-z / 2))[:, :-1], 0.2, 0.5),
    )
    return Observed(years=span, ages=range(1, ages + 1), biology=biology, series=series), numbers, f


def write_lowestoft(folder):
    data, _, _ = made_up()
    catch, survey = (series.values[0] for series in data.series)
    biology = data.biology

    def write(name, head, values):
        np.savetxt(folder / f"{name}.dat", values, "%.10g", header=head, comments="")

    folder.mkdir()
    tables = {
        "cn": catch,
        "cw": biology.catch_weight,
        "sw": biology.stock_weight,
        "nm": biology.natural_mortality,
        "mo": biology.maturity,
        "pf": biology.f_before_spawning,
        "pm": biology.m_before_spawning,
    }
    for name, values in tables.items():
        write(name, "Made up\n1 2\n1991 2020\n1 5\n1", values)
    write("survey", "Made up\n101\nautumn\n1991 2020\n1 1 0.4 0.6\n1 4", np.c_[np.ones(30), survey])
    return folder
