"""A study: operating models, procedures and settings, from a file and the command line."""

import sys
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import operating_models
import procedures
from mse.cli import study_procedures, studyfile, userfiles
from mse.cli.catalogue import DEFAULT_STUDY, STUDIES, STUDY_FOLDER
from mse.cli.study_procedures import PROCEDURES, at
from mse.grid.runs import make_plan
from mse.om.operating_model import TOTAL, OperatingModel
from mse.om.trials import Variant
from mse.performance.statistics import Statistic
from mse.rules.procedure import Procedure
from mse.support.errors import InputError, printable, require_unique, unknown

# What runs on a stock that the default study's procedures do not suit.
_ANY_STOCK = (procedures.no_fishing, procedures.status_quo, procedures.f_msy)
_ANY_STOCK_WITH_INDEX = (procedures.index_target, procedures.index_slope)


def _locate(study: str) -> Path:
    if study in STUDIES:
        return STUDY_FOLDER / f"{study}.toml"
    if _is_path(study):
        return Path(study).expanduser()
    raise unknown("study", study, STUDIES)


def _is_path(name: str) -> bool:
    path = Path(name)
    return path.suffix[1:].isalpha() or len(path.parts) > 1 or path.is_file()


class Study:
    """Every name is looked up before any operating model is loaded, which may mean a fit.

    ``oms`` and ``mps`` replace the study's own, and may name what the study defines.
    """

    def __init__(
        self,
        name: str | None,
        oms: Sequence[str] | None,
        mps: Sequence[str] | None,
        **overrides: Any,
    ) -> None:
        self.path = _locate(name or DEFAULT_STUDY)
        self.files = [self.path]  # those that the study reads
        self._keys = keys = studyfile.read(self.path)
        self._is_built_in = self.path.parent == STUDY_FOLDER
        self._overrides = {key: value for key, value in overrides.items() if value is not None}
        self._own_oms: dict[str, Callable[[], OperatingModel]] = {}
        self._paths: dict[object, str] = {}
        self._own_mps: dict[str, list[Procedure]] = {}
        self._other_stock = name is None and bool(oms)
        with at(self.path):
            self._statistics = self._define(self.path.parent)
            if not oms:
                loaders = self._listed_oms()
            if not mps:
                with at("mps"):
                    named = [p for each in keys.mps for p in self._mps(each, self.path.parent)]
                defined = [p for entry in keys.mp for p in self._own_mps[entry.name]]
                self.procedures = [p for p in named if p not in defined] + defined
        if oms:
            loaders = [self._om(each, Path()) for each in oms]
        if mps:
            self.procedures = [p for each in mps for p in self._mps(each, Path())]
        self.oms = self._loaded(loaders)
        if self._other_stock and not mps:
            self._suit_procedures()
        self.settings = self._settings(self.oms, subset=bool(oms))
        self._tune(None if oms else self.oms)

    def _listed_oms(self) -> list[Callable[[], OperatingModel]]:
        with at("oms"):
            listed = [self._om(each, self.path.parent) for each in self._keys.oms]
        return [*dict.fromkeys([*listed, *self._own_oms.values()])]

    def _tune(self, oms: list[OperatingModel] | None) -> None:
        """Tune on the study's own models, so that a procedure is the same on any others."""
        for entry in (entry for entry in self._keys.mp if entry.tune):
            from mse.decisions.equal_risk import at_equal_risk

            ranges = dict(study_procedures.flattened(entry.tune))
            for p, procedure in enumerate(self.procedures):
                if any(procedure is each for each in self._own_mps[entry.name]):
                    with at(self.path), at(f"mp '{procedure.name}', tune"):
                        oms = oms or self._loaded(self._listed_oms()) or self.oms
                        settings = self._settings(oms, subset=False) | {"keep_replicates": False}
                        tuned = at_equal_risk(oms, procedure, ranges, **settings)
                    print(printable(f"Tuned {tuned.name}: {tuned.description}"), file=sys.stderr)
                    self.procedures[p] = tuned

    def _define(self, folder: Path) -> list[Statistic]:
        keys = self._keys
        require_unique("operating model", (entry.name for entry in keys.om))
        require_unique("procedure", (entry.name for entry in keys.mp))
        for om in keys.om:
            with at(f"om '{om.name}'"):
                trials = [study_procedures.trial(part) for part in om.trials]
                trials[:0] = [Variant(**om.model_extra)] if om.model_extra else []
                source = self._om(om.source, folder)
            self._own_oms[om.name] = partial(self._variant, source, om.name, trials)
        for mp in keys.mp:
            with at(f"mp '{mp.name}'"):
                base, *others = self._mps(mp.source, folder) if mp.source else [None]
                if others:
                    raise InputError(f"from: '{mp.source}' is several procedures; name one.")
                made = study_procedures.compose(mp, base, folder)
            self._own_mps |= {mp.name: made} | {each.name: [each] for each in made}
        with at("statistics"):
            return [each for name in keys.statistics for each in _found(name, folder, Statistic)]

    def _loaded(self, loaders: Sequence[Callable[[], OperatingModel]]) -> list[OperatingModel]:
        """A model from a file takes the file's path for its name if another has its own."""
        oms = [load() for load in loaders]
        counts = Counter(om.name for om in oms)
        return [
            om.with_trials(self._paths[load]) if counts[om.name] > 1 and load in self._paths else om
            for om, load in zip(oms, loaders, strict=True)
        ]

    def _variant(
        self, source: Callable[[], OperatingModel], name: str, trials: list[Any]
    ) -> OperatingModel:
        om = source()
        with at(self.path):
            return om.with_trials(name, *trials)

    def _om(self, name: str, folder: Path) -> Callable[[], OperatingModel]:
        if name in self._own_oms:
            return self._own_oms[name]
        if name in operating_models.names():
            return partial(operating_models.load, name)
        file = folder / Path(name).expanduser()
        if file.is_file():
            self.files.append(file)
            load = partial(operating_models.load, file)
            self._paths[load] = name
            return load
        if _is_path(name):
            raise InputError(f"{file}: no such file.")
        raise unknown("operating model", name, [*self._own_oms, *operating_models.names()])

    def _mps(self, name: str, folder: Path) -> list[Procedure]:
        if name in self._own_mps:
            return self._own_mps[name]
        if name in PROCEDURES:
            return [PROCEDURES[name]]
        if userfiles.is_reference(name):
            return _found(name, folder, Procedure)
        raise unknown("procedure", name, [*self._own_mps, *PROCEDURES])

    def _suit_procedures(self) -> None:
        fleets = set(self.procedures[0].rules)
        if not all(set(om.fleets) == fleets and "dd_cpue" in om.index_names for om in self.oms):
            indexed = all(om.indices for om in self.oms)
            self.procedures = [*_ANY_STOCK, *_ANY_STOCK_WITH_INDEX * indexed]

    def _settings(self, oms: list[OperatingModel], subset: bool) -> dict[str, Any]:
        """The keyword arguments of `mse.run`."""
        keys = self._keys
        weights = keys.weights | {om.name: om.weight for om in keys.om if om.weight is not None}
        settings = {**(keys.model_extra or {}), "statistics": self._statistics}
        settings |= {"weights": weights, "windows": dict(keys.windows)}
        if subset:
            self._suit_settings(settings, oms)
        if self._is_built_in and "years" in self._overrides:
            years, own = self._overrides["years"], settings["windows"].items()
            settings["windows"] = {name: ends for name, ends in own if max(map(abs, ends)) <= years}
        try:
            make_plan(oms, self.procedures, **settings | self._overrides)
        except InputError as error:
            ours = not self._is_built_in and str(error).split()[0] not in self._overrides
            raise InputError(f"{self.path}: {error}" if ours else str(error)) from error
        return settings | self._overrides

    def _suit_settings(self, settings: dict[str, Any], oms: list[OperatingModel]) -> None:
        """Leave out what the study says of its own models, where others have been chosen."""
        weights = {om.name: settings["weights"].get(om.name, 1) for om in oms}
        named = {om: weight for om, weight in weights.items() if om in settings["weights"]}
        settings["weights"] = named if any(weights.values()) and not self._other_stock else {}
        fleet = settings.get("headline_fleet", TOTAL)
        if not all(fleet in (*om.fleets, TOTAL) for om in oms):
            del settings["headline_fleet"]
        if self._other_stock:
            settings.pop("title", None)
            settings["windows"] = settings["windows"] if "headline_fleet" in settings else {}

    @property
    def procedure(self) -> Procedure:
        """The only procedure, for a command that works on one."""
        if len(self.procedures) > 1:
            names = ", ".join(each.name for each in self.procedures)
            raise InputError(f"--mp names several procedures; choose one of: {names}.")
        return self.procedures[0]


def _found(reference: str, folder: Path, kind: type) -> list[Any]:
    if not userfiles.is_reference(reference):
        raise InputError(f"'{reference}' must be written as FILE.py:NAME.")
    found = userfiles.find(reference, folder, kind)
    return list(found) if isinstance(found, list | tuple) else [found]
