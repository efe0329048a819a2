"""A saved SAM fit's own data and settings, as this model's."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.data import Kind, Observed, Series, key_of
from mse.assessment.state_space.parameters import States
from mse.assessment.state_space.settings import Curve, SeriesSettings, Settings
from mse.support.errors import InputError
from operating_models.importers.r_data import RObject, choose, read_r_data
from operating_models.state_space.source import Origin, Source, biology_of, landed_by_weight

AGREEMENT = 0.01  # in the objective, between a saved fit and this model
_BIOLOGY = {
    "natural_mortality": "natMor",
    "maturity": "propMat",
    "stock_weight": "stockMeanWeight",
    "catch_weight": "catchMeanWeight",
    "f_before_spawning": "propF",
    "m_before_spawning": "propM",
}
_PARAMETERS = {
    "catchability": "logFpar",
    "catchability_power": "logQpow",
    "catch_multiplier": "logScale",
    "f_sd": "logSdLogFsta",
    "n_sd": "logSdLogN",
    "observation_sd": "logSdLogObs",
    "f_correlation": "itrans_rho",
    "correlation": "transfIRARdist",
    "factor": "sigmaObsParUS",
    "recruitment_level": "rec_loga",
    "recruitment_density": "rec_logb",
}
_CURVES: dict[float, Curve] = {0: "random-walk", 1: "ricker", 2: "beverton-holt", 3: "mean"}
_F_CORRELATIONS: dict[float, Literal["none", "equal", "ar1"]] = {0: "none", 1: "equal", 2: "ar1"}
_CORRELATIONS: dict[str, Any] = {"ID": "none", "AR": "ar1", "US": "unstructured"}
_INDICES: dict[float, Kind] = {
    0: "spawning biomass",
    1: "catch weight",
    4: "landings",
    5: "biomass",
    6: "survey",
}
_FLEETS = {1: "catch per effort", 5: "tags", 6: "a larval index", 7: "summed fleets"}
# Settings that must be 0, and keys that must be unused, with what they would turn on.
_SWITCHES = {
    "fracMixF": "heavy-tailed steps in F",
    "fracMixN": "heavy-tailed errors in N",
    "fracMixObs": "heavy-tailed observation errors",
    "stockWeightModel": "modelled stock weights",
    "catchWeightModel": "modelled catch weights",
    "matureModel": "modelled maturity",
    "mortalityModel": "modelled natural mortality",
    "logNMeanAssumption": "a mean or mode in the N process",
    "initState": "estimated first states",
    "recruitmentAutocorrelation": "autocorrelated recruitment",
}
_KEYS = {
    "predVarObsLink": "variances linked to the prediction",
    "keyXtraSd": "extra variance for chosen observations",
    "keyLogFseason": "seasons",
    "keyLogFmu": "F that reverts to a mean",
}


def read_saved(path: Path) -> Source:
    _, fit = choose(read_r_data(path), lambda each: "sam" in each.classes, "SAM fit", path, None)
    return dataclasses.replace(source_of(fit, place=str(path)), name=path.stem, files=(path,))


def stored_settings(fit: RObject, names: Sequence[str]) -> dict[str, Any]:
    """For `AgeHistory.settings`, given a name for each of SAM's fleets. Empty if not covered."""
    try:
        source = source_of(fit, ["catch", *names[1:]])
    except InputError:
        return {}
    return {"state_space": source.settings.stored()}


def joint_draws(fit: RObject, count: int, rng: np.random.Generator) -> dict[str, Array] | None:
    """Draws of the fit's ``pl``, in R's shapes after a draw axis.

    None if this model, at the fit's estimates, does not give the fit's objective.
    """
    from mse.assessment.state_space.fitting import at
    from mse.assessment.state_space.model import Model

    try:
        source = source_of(fit)
    except InputError:
        return None
    if source.start is None or source.objective is None:
        return None
    model = Model(source.data, source.settings)
    optimum = at(model, model.parameters_from(source.start[0]), source.start[1])
    if not abs(optimum.value - source.objective) < AGREEMENT:
        return None
    parameters, states = optimum.draws(count, rng)
    log_n, log_f = np.split(states.swapaxes(1, 2), [model.states.ages], axis=1)
    draws = {"logN": log_n, "logF": log_f}
    vectors = _vectors(fit)
    for number, values in zip(model.parameters.numbers, parameters.T, strict=True):
        if number in vectors:
            name, n = vectors[number]
            draws.setdefault(name, np.tile(fit["pl"][name].vector(), (count, 1)))[:, n] = values
    return draws


def source_of(fit: RObject, names: Sequence[str] | None = None, place: str = "") -> Source:
    place = place or fit.place
    _refuse_others(fit, place)
    try:
        return _source(fit, names or _names(fit), place)
    except (IndexError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{place}: the fit's data and settings do not match in size.") from error


def _refuse_others(fit: RObject, place: str) -> None:
    conf, data = fit["conf"], fit["data"]
    types = data["fleetTypes"].integers().tolist()
    found = [what for name, what in _SWITCHES.items() if np.nansum(conf.get(name).vector()) != 0]
    found += [what for name, what in _KEYS.items() if (conf.get(name).vector() >= 0).any()]
    found += [_FLEETS.get(t, f"fleets of type {t}") for t in sorted(set(types) - {0, 2, 3})]
    if types.count(0) != 1 or types[0] != 0:
        found.append("several catch fleets")
    for name, known, what in (
        ("corFlag", _F_CORRELATIONS, "F correlation"),
        ("stockRecruitmentModelCode", _CURVES, "recruitment"),
    ):
        found += [f"{what} by {name} {c:g}" for c in conf[name].vector() if c not in known]
    treatments = dict(enumerate(conf.get("keyBiomassTreat").vector()))
    for code in {treatments.get(f, 0) for f, t in enumerate(types) if t == 3} - set(_INDICES):
        found.append(f"an index with keyBiomassTreat {code:g}")
    if "ALN" in conf.get("obsLikelihoodFlag").strings():
        found.append("logistic-normal observations (ALN)")
    if len(data.get("corList")):
        found.append("correlations supplied with the data")
    estimated = fit.get("opt").get("par").names
    for name in _PARAMETERS.values() if estimated else ():
        if estimated.count(name) < len(fit["pl"].get(name)) and name != "itrans_rho":
            found.append(f"{name} held or tied by a map")
    if found:
        raise InputError(
            f"{place}: the state-space model cannot fit {'; '.join(found)}. "
            "`mse import sam` takes the fit as it is."
        )


def _names(fit: RObject) -> list[str]:
    given = fit["data"].attribute("fleetNames").strings()
    names = ["catch"]
    for f in range(1, len(fit["data"]["fleetTypes"])):
        name = " ".join(given[f].split()) if f < len(given) else ""
        names.append(name if name and name not in names else f"{name or 'survey'} {f}")
    return names


def _source(fit: RObject, names: Sequence[str], place: str) -> Source:
    conf, data = fit["conf"], fit["data"]
    first = int(data["years"].number())
    years = range(first, first + len(data["years"]))
    ages = range(int(conf["minAge"].number()), int(conf["maxAge"].number()) + 1)
    if fit["pl"]["logN"].shape != (len(ages), len(years)):
        raise ValueError
    series, own = zip(*(_series(fit, f, n, years, ages) for f, n in enumerate(names)), strict=True)

    def table(name: str) -> Array:
        return _table(data.get(name), years, ages)

    tables = {ours: table(theirs) for ours, theirs in _BIOLOGY.items()}
    catch_years = int(np.flatnonzero(series[0].seen.any(axis=(0, 2)))[-1]) + 1
    tables["catch_weight"][:catch_years] = np.nan_to_num(tables["catch_weight"][:catch_years])
    landed, weight = table("landFrac"), table("landMeanWeight")
    landed[:catch_years] = np.nan_to_num(landed[:catch_years], nan=1.0)
    tables["landed"] = landed_by_weight(landed, weight, tables["catch_weight"])
    biology = biology_of(tables, years, ages, catch_years, place)
    observed = Observed(years=years, ages=ages, biology=biology, series=series)
    scaled = conf.get("keyScaledYears").vector()[: int(conf.get("noScaledYears").number(0))]
    caught = np.array(series[0].ages) - ages[0]
    low, high = conf["fbarRange"].integers().tolist()
    settings = Settings(
        f_states=_key(conf["keyLogFsta"], 0),
        f_variances=_key(conf["keyVarF"], 0),
        n_variances=conf["keyVarLogN"].integers().ravel().tolist(),
        fbar_ages=(low, high),
        series=dict(zip(names, own, strict=True)),
        f_correlation=_F_CORRELATIONS[conf["corFlag"].number()],
        recruitment=_CURVES[conf["stockRecruitmentModelCode"].number()],
        recruitment_breaks=[int(year) for year in conf.get("constRecBreaks").vector()],
        plus_group=bool(conf["maxAgePlusGroup"].number()),
        catch_multipliers={
            int(year): _key(conf["keyParScaledYA"], row, caught) for row, year in enumerate(scaled)
        },
    )
    keys = (settings.f_states, settings.f_variances, settings.n_variances)
    if any(len(key) != len(ages) for key in keys):
        raise ValueError
    parameters = {ours: fit["pl"][name].vector()[n] for ours, (name, n) in _vectors(fit).items()}
    states = np.vstack([fit["pl"]["logN"].array(), fit["pl"]["logF"].array()]).T
    objective = fit.get("opt").get("objective").number(np.nan)
    return Source(
        name="SAM fit",
        place=place,
        data=observed,
        settings=settings,
        origins=dict.fromkeys([*names, *_BIOLOGY], Origin(place)),
        landed_numbers=landed,
        landings_weight=weight,
        start=(parameters, states)
        if states.shape[1] == States.of(0, settings.f_states).per_year
        else None,
        objective=objective if np.isfinite(objective) else None,
    )


def _key(matrix: RObject, row: int, columns: Array | slice = slice(None)) -> list[int]:
    values = np.atleast_2d(matrix.array())[row, columns]
    return [int(number) for number in np.nan_to_num(values, nan=-1)]


def _table(matrix: RObject, years: range, ages: range) -> Array:
    """Year × age, with NaN where the matrix stops short. One for the catch may lack young ages."""
    table = np.full((len(years), len(ages)), np.nan)
    if len(matrix):
        values = matrix.array()
        values = values.reshape(*values.shape[:2], -1)[: len(years), : len(ages), 0]
        first = "".join(matrix.labels(1)[:1])
        skip = int(first) - ages[0] if first.isdigit() and values.shape[1] < len(ages) else 0
        table[: len(values), skip : skip + values.shape[1]] = values
    return table


def _series(
    fit: RObject, f: int, name: str, years: range, ages: range
) -> tuple[Series, SeriesSettings]:
    conf, data = fit["conf"], fit["data"]

    def own(values: Any, default: Any) -> Any:
        return values[f] if f < len(values) else default

    year, fleet, age = data["aux"].array()[:, :3].T
    rows, by_age = fleet == f + 1, data["fleetTypes"].vector()[f] != 3
    rows &= np.isfinite(data["logobs"].vector())
    kind: Kind = "survey" if f else "catch"
    if by_age:
        classes = range(int(age[rows].min()), int(age[rows].max()) + 1)
        plus = f > 0 and own(conf["maxAgePlusGroup"].vector(), 0) == 1
        plus = plus and classes[-1] == age[fleet == f + 1].max()
        key, columns = key_of(ages, classes, plus), np.array(classes) - ages[0]
    else:
        classes, key, columns = range(0), np.ones((len(ages), 1)), np.zeros(1, int)
        kind = _INDICES[own(conf.get("keyBiomassTreat").vector(), 0)]
    where = (year[rows] - years[0]).astype(int), (age[rows] - classes.start).astype(int) * by_age
    values, weights = np.full((2, len(years), len(columns)), np.nan)
    values[where] = np.exp(data["logobs"].vector()[rows])
    if len(data.get("weight")):
        weights[where] = data["weight"].vector()[rows]
    fixing = conf.get("fixVarToWeight")
    known = bool(own(fixing.vector(), fixing.number(0)))
    series = Series(
        name=name,
        kind=kind,
        values=values[None],
        key=key,
        ages=tuple(classes),
        timing=float(np.nan_to_num(data["sampleTimes"].vector()[f])),
        weights=None if np.isnan(weights).all() else 1 / weights if known else weights,
        known_variance=known,
    )
    correlation = _CORRELATIONS.get(own(conf.get("obsCorStruct").strings(), "ID"), "none")
    has_power = f > 0 and (by_age or kind == "spawning biomass") and "keyQpow" in conf
    return series, SeriesSettings(
        variances=_key(conf["keyVarObs"], f, columns),
        catchabilities=_key(conf["keyLogFpar"], f, columns) if f and kind != "landings" else [],
        powers=_key(conf["keyQpow"], f, columns) if has_power else [],
        correlation=correlation if by_age else "none",
        correlations=_key(conf["keyCorObs"], f, columns[:-1]) if correlation == "ar1" else [],
    )


def _vectors(fit: RObject) -> dict[tuple[str, int], tuple[str, int]]:
    """For each kind and number of parameter, its vector in ``pl`` and its position there."""
    found = {
        (kind, n): (name, n)
        for kind, name in _PARAMETERS.items()
        for n in range(len(fit["pl"].get(name)))
    }
    for n in range(len(fit["pl"].get("rec_pars"))):  # where newer versions keep recruitment's
        found["recruitment_level", n] = "rec_pars", n
        found["recruitment_density", 0] = "rec_pars", n
    return found
