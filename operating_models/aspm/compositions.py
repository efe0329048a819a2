"""Predicted length frequencies and age-length keys, and their likelihoods."""

from __future__ import annotations

from typing import Any, NamedTuple

from mse.om.arrays import Array
from operating_models.aspm import jax, jnp
from operating_models.aspm.biology import Biology, LifeHistory
from operating_models.aspm.dynamics import Population, present
from operating_models.aspm.indices import Indices
from operating_models.aspm.selectivity import Selectivity
from operating_models.modelfile.schema import ModelFile, Sample
from operating_models.observations.samples import Frame, read_keys, read_lengths
from operating_models.observations.sources import Flags, Integers, Span

State = tuple[LifeHistory, Selectivity, Population]
_RARE = 1e-20  # added to predicted proportions, which have logarithms and square roots taken
_NO_RATE = 1e-15  # lets a fleet be sampled in a year without a catch


class LengthFit(NamedTuple):
    predicted: jax.Array  # (sample, class)
    sigma: jax.Array
    residual: jax.Array  # (sample, class) standardised; zero where a class does not count


class Series(NamedTuple):
    """A series of samples, with all that says which fish it is drawn from."""

    part: Any  # `Lengths` or `AgeLengthKeys`
    data: Any  # `LengthData` or `KeyData`
    rows: Integers  # (sample,) positions on the year axis
    patterns: Integers  # (sample,)
    stocks: Array  # (stock,) 1 for those sampled
    fleet: int | None
    timing: str

    def fish(self, state: State, by_age: bool = False) -> tuple[jax.Array, jax.Array, Any]:
        """Three factors whose product is the fish sampled at age and length (B.35, B.39, B.40).

        They are (sample, stock, sex, age), (stock, sex, age, length) and (sample, stock, sex,
        length). ``by_age`` spreads the catch at age over lengths, as Eqs 34 and A.20 do.
        """
        life, selectivity, population = state
        time = int(self.timing != "start")
        fish = present(population, life.mortality, self.timing)[self.rows]
        fish = fish * self.stocks[:, None, None]
        if self.fleet is not None and life.mortality[..., 0].size > 1:
            fish = fish * (population.rate[self.rows, self.fleet][..., None] + _NO_RATE)
        key = life.key[:, :, time]
        if by_age:
            return fish * selectivity.at_age[time, self.patterns], key, 1.0
        at_length = selectivity.length_factor[self.patterns]
        return fish * selectivity.age_factor[self.patterns], key, at_length


def read_series(
    kind: str,
    file: ModelFile,
    span: Span,
    biology: Biology,
    indices: Indices,
    fleets: dict[str, Integers],
) -> dict[str, Series]:
    """The series of ``kind``, "lengths" or "age_length_keys", that have samples."""
    settings, found = file.settings, {}
    parts: dict[str, Sample] = getattr(settings, kind)
    for name, part in parts.items():
        biology.require_lengths(part)
        source = part.table or getattr(settings.tables, kind)
        if source is None:
            raise part.error("", f"has no observations: give it a table, or give tables.{kind}")
        if part.index is not None and part.index not in indices.parts:
            continue  # the data are cut before the survey began
        index = None if part.index is None else indices.parts[part.index]
        fleet = part.fleet if index is None else index.fleet
        timing = part.timing or (index.timing if index else "before-catch")
        stock = part.stock or (index.stock if index else None)
        ahead = timing != "mid-year" and (fleet is None or len(file.stocks) == 1)
        frame = Frame(
            source,
            part.series or name,
            stock,
            list(file.stocks),
            span,
            ahead,
            settings.sexes,
            biology.ages,
            biology.lengths,
        )
        reader: Any = read_lengths if kind == "lengths" else read_keys
        if (data := reader(part, frame)) is not None:
            rows = data.years - span.first
            patterns = indices.patterns[str(part.index)] if fleet is None else fleets[fleet]
            position = None if fleet is None else list(fleets).index(fleet)
            stocks = indices.of_stock(stock)
            found[name] = Series(part, data, rows, patterns[rows], stocks, position, timing)
    return found


def fit_lengths(series: Series, observed: jax.Array, state: State) -> tuple[LengthFit, jax.Array]:
    at_age, key, selected = series.fish(state, series.part.select_by == "age")
    at_length = (jnp.einsum("nsga,sgal->nsgl", at_age, key) * selected).sum(axis=1)
    classes = jnp.einsum("ngl,cgl->nc", at_length, series.data.members) * series.data.present
    predicted = classes / (classes.sum(axis=1, keepdims=True) + 1e-100) + _RARE  # Eq B.36
    likelihood = square_root if series.part.likelihood == "square-root" else adjusted_lognormal
    sigma, residual, nll = likelihood(observed, predicted, series.data.present)
    return LengthFit(predicted, sigma, residual), series.part.weight * nll


def _with_best_sigma(residual: Any, count: Any) -> tuple[jax.Array, jax.Array, jax.Array]:
    """σ at its maximum likelihood (Eqs 36, A.22, B.38), standardised residuals, and −lnL."""
    sigma = jnp.sqrt((residual**2).sum() / count + _RARE)
    return sigma, residual / sigma, count * (jnp.log(sigma) + 0.5)


def square_root(observed: Any, predicted: Any, counted: Flags) -> tuple[jax.Array, ...]:
    """Eq 35. Zeros count as observations."""
    return _with_best_sigma(counted * (jnp.sqrt(observed) - jnp.sqrt(predicted)), counted.sum())


def adjusted_lognormal(observed: Any, predicted: Any, counted: Flags) -> tuple[jax.Array, ...]:
    """Eqs A.21 and B.37. Zeros are skipped."""
    seen = counted & (observed > 0)
    log_observed = jnp.log(jnp.where(seen, observed, 1.0))
    residual = seen * jnp.sqrt(observed) * (log_observed - jnp.log(predicted))
    sigma, standardised, nll = _with_best_sigma(residual, seen.sum())
    return sigma, standardised, nll - log_observed.sum() / 2


def fit_keys(series: Series, observed: jax.Array, state: State) -> tuple[jax.Array, jax.Array]:
    """The expected numbers of fish (row, read age), and −lnL."""
    data = series.data
    at_age, key, selected = series.fish(state)
    in_class = selected[data.sample] * data.members[:, None]
    true_ages = (jnp.einsum("rsgl,sgal->rsga", in_class, key) * at_age[data.sample]).sum((1, 2))
    expected, nll = age_length_nll(observed, true_ages, data.ageing_error, data.reader)
    return expected, series.part.weight * nll


def age_length_nll(
    observed: Any, true_ages: Any, ageing_error: Array, reader: Integers
) -> tuple[jax.Array, ...]:
    """Eqs B.41 and B.42, from the fish (row, true age) and errors (reader, true age, read age)."""
    read_ages = jnp.einsum("ra,kab->krb", true_ages, ageing_error)[reader, jnp.arange(len(reader))]
    shares = read_ages / (read_ages.sum(axis=1, keepdims=True) + 1e-100) + _RARE
    expected = observed.sum(axis=1, keepdims=True) * shares
    ratio = jnp.where(observed > 0, expected, 1.0) / jnp.where(observed > 0, observed, 1.0)
    return expected, -(observed * jnp.log(ratio)).sum()
