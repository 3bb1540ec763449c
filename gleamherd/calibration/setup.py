"""A calibration: a model with its priors, metrics and targets; in Python or from a model file."""

import math
import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any, get_args

import polars as pl

from gleamherd import settings
from gleamherd.calibration.evaluators import ModelFunction
from gleamherd.calibration.herds.errors import as_errors
from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.landscapes.metrics import Metrics, as_metrics, check_known
from gleamherd.calibration.options import MAX_SAMPLES, Adjustment, FitMethod
from gleamherd.calibration.priors import Prior, as_priors
from gleamherd.calibration.schemas import ObservationTable
from gleamherd.calibration.targets import Target, as_targets
from gleamherd.errors import InputError, missing_extra
from gleamherd.projection.inputs import named as by_role
from gleamherd.settings import REQUIRED, build, within_part
from gleamherd.spatial.landscape.cells import Landscape, LandscapeLike
from gleamherd.spatial.model import Model, herd_paths, model_in
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.model_file import ModelFile, read_model_file
from gleamherd.tables.read.opening import TableLike

_OPTIONS = "samples", "tolerance", "method", "logit", "reruns", "record", "record_of"
_OF_A_MODEL = {"process", "landscape", "stages", "herds", "observations"}


@dataclass(frozen=True)
class Calibration(settings.Settings):
    """What is fitted to what, and how.

    Attributes:
        model: A spatial `Model`; a `HerdModel`; or a function of a sample's parameters and a
            random generator, which gives its metrics by name. None is for `select` alone, on the
            runs of another simulator.
        priors: By parameter: a `Prior`, a SciPy distribution or a quantile function.
        targets: By metric: a value, a pair of ends, or a `Target`. Herds have observations instead.
        metrics: For a spatial model, by name: a `Metric`, or a function of one run's results by
            name, each ``(years, regions)`` or ``(years,)``.
        samples: How many to draw. The likelihood ends with a twentieth of them, or 512.
        tolerance: The share of them that is kept.
        method: How the kept ones are adjusted: ``"loclinear"``, ``"ridge"``, ``"neuralnet"``
            (extra ``neural``), or ``"rejection"`` for not at all. Or ``"likelihood"``, which
            needs no selection. That is the default for herds whose observations all have a value
            and an `sd`, and ``"loclinear"`` for all else.
        logit: Whether adjusted values stay within their priors' bounds. By default, only for herds.
        reruns: Of each kept sample. Herds have none, since they would come to the same.
        record: For a spatial model, a table that is not used to select: a `year` column, and
            `total` or a column for each of some regions.
        record_of: The result that it records; by default `harvested`.
        read_options: Settles what a file leaves ambiguous.
    """

    model: Model | HerdModel | ModelFunction | None
    _: KW_ONLY
    priors: Mapping[str, Any] = settings.checked(REQUIRED, as_priors)
    targets: Mapping[str, Any] = field(default_factory=dict, metadata={"check": as_targets})
    metrics: Metrics = field(default_factory=dict, metadata={"check": as_metrics})
    samples: int = settings.number(10_000, whole=True, ge=1, le=MAX_SAMPLES)
    tolerance: float = settings.number(0.01, gt=0, le=1)
    method: FitMethod | None = settings.choice(None, get_args(FitMethod))
    logit: bool | None = settings.of_type(None, bool, "true or false")
    reruns: int = settings.number(10, whole=True, ge=1, le=10_000)
    record: TableLike | None = None
    record_of: str = settings.text("harvested")
    read_options: ReadOptions | None = settings.of_type(None, ReadOptions, "a ReadOptions")

    def __post_init__(self) -> None:
        super().__post_init__()
        model = self.model
        if not (isinstance(model, Model | HerdModel | None) or callable(model)):
            raise InputError(f"model is {model!r:.60}, but must be a Model, HerdModel or function.")
        if not isinstance(model, Model) and (self.metrics or self.record is not None):
            raise InputError(
                f"Only a spatial model can have {'metrics' if self.metrics else 'a record'}."
            )
        if isinstance(model, HerdModel):
            model.check_priors(self.priors)
            if self.targets:
                raise InputError("Herds have observations in place of targets.")
        else:
            if any(prior.relative for prior in self.priors.values()):
                raise InputError("Only a prior of herds can be relative.")
            if self.method == "likelihood":
                raise InputError("The method likelihood is for herds. Use loclinear.")
            object.__setattr__(self, "method", self.adjustment)
        if isinstance(model, Model):
            model.check_names(self.priors)
            check_known(self.targets, list(self.metrics))
            if not self.metrics:
                raise InputError("There are no metrics, so a run would give nothing.")
            with within_part("A prior reaches too far"):
                for end in 0, 1:
                    ends = {name: prior.sampled_range[end] for name, prior in self.priors.items()}
                    model.check_parameters({**model.parameters, **ends})

    @property
    def adjustment(self) -> Adjustment:
        """The `method`, where samples are selected."""
        return "loclinear" if self.method in (None, "likelihood") else self.method

    def kept(self, samples: int, targets: int) -> int:
        """How many of `samples` are kept, if that is enough for the method."""
        if not targets:
            raise InputError("There are no targets to select by.")
        kept = math.ceil(round(samples * self.tolerance, 9))
        # The farthest has no weight, and two regressions need more points than coefficients.
        least = 2 if self.method == "rejection" else targets + 4
        if kept < least:
            raise InputError(
                f"A tolerance of {self.tolerance:g} keeps {kept} of {samples:,} samples, and "
                f"{self.adjustment} needs at least {least} here. Raise the tolerance or the "
                "samples."
            )
        if self.method == "neuralnet":
            try:
                import sklearn  # noqa: F401
            except ImportError:
                raise missing_extra("neuralnet", "neural") from None
        return kept

    def changed(
        self,
        landscape: LandscapeLike | Landscape | None = None,
        parameters: Mapping[str, float] | None = None,
        **fields: Any,
    ) -> "Calibration":
        """The same with another landscape, other fixed parameters, or other fields. None keeps."""
        model = self.model
        if landscape is not None or parameters:
            if not isinstance(model, Model):
                raise InputError("Only a spatial model has a landscape, and parameters to set.")
            if sampled := [name for name in parameters or () if name in self.priors]:
                raise InputError(f"{sampled[0]} has a prior, so it cannot be set as well.")
            model = model.with_parameters(parameters or {})
            model = model if landscape is None else replace(model, landscape=landscape)
        given = {name: value for name, value in fields.items() if value is not None}
        return replace(self, **{"model": model, **given})

    def _described(self) -> dict[str, Any]:
        """Its options, for `run.json`."""
        parameters = getattr(self.model, "parameters", {})
        names = ["tolerance", "method", "logit"]
        if parameters:
            names += ["reruns", "record_of"]
        fixed = {name: value for name, value in parameters.items() if name not in self.priors}
        options = {name: getattr(self, name) for name in names} | {"parameters": fixed}
        if isinstance(model := self.model, HerdModel):
            options.update(herd_method=model.method, first_year=model.first_year, group=model.group)
            options.update(drift=model.drift)
            options.update({"census_years": model.census_years} if model.census_years else {})
        return options

    def files(self) -> dict[str, Path]:
        """The files that it reads, by their role."""
        roles = "cohorts", "herds", "husbandry", "observations"
        named = {role: getattr(self.model, role, None) for role in roles}
        named |= by_role("scenario", getattr(self.model, "scenario", None))
        named["record"] = self.record
        paths = {n: Path(p) for n, p in named.items() if isinstance(p, str | os.PathLike)}
        return (self.model.files() if isinstance(self.model, Model) else {}) | paths


def check_calibration(given: object) -> None:
    """Refuse what is not a `Calibration`, such as a bare model or a file's name."""
    if not isinstance(given, Calibration):
        raise InputError(
            f"A {type(given).__name__} is no Calibration. read_calibration reads a file."
        )


def read_calibration(
    path: str | os.PathLike[str], read_options: ReadOptions | None = None
) -> Calibration:
    """The calibration in a TOML file: of a spatial model, or of herds if it has observations.

    A file with only priors and targets has no model, and is for `select`.
    """
    file = read_model_file(Path(path), read_options)
    table = file.content
    of_herds = "observations" in table or ("herds" in table and "process" not in table)
    modelless = bool({"priors", "targets"} & set(table)) and not _OF_A_MODEL & set(table)
    model: Model | HerdModel | None = None
    if not modelless:
        model = _herd_model(file) if of_herds else model_in(file, read_options)
    with within_part(file.name):
        if modelless:
            settings.check_keys(table, ["priors", "targets", "calibration"])
        with within_part("[calibration]"):
            options = settings.as_table("this", table.get("calibration", {}))
            if of_herds:
                options.pop("drift", None)
            settings.check_keys(options, _OPTIONS)
            if "record" in options:
                options["record"] = file.path("record", options["record"])
        parts = {key: table.get(key, {}) for key in ("priors", "targets", "metrics")}
        if of_herds:
            parts["priors"] = _by_cohort(parts["priors"])
        elif modelless:
            parts["priors"] = _dotted(settings.as_table("priors", parts["priors"]), Prior)
            parts["targets"] = _dotted(settings.as_table("targets", parts["targets"]), Target)
        return Calibration(model, **parts, **options, read_options=read_options)


def _herd_model(file: ModelFile) -> HerdModel:
    table = file.content
    with within_part(file.name):
        parts = "herds", "observations", "errors", "priors", "calibration"
        settings.check_keys(table, [*parts, "drift"])
        if "observations" not in table or "herds" not in table:
            raise InputError("a model of herds needs [herds] and observations.")
        drift = _drift(table)
        observed: Any = table["observations"]
        if isinstance(observed, list):
            observed = _inline(observed)
            group = settings.as_table("herds", table["herds"]).get("group", [])
            known = list(ObservationTable.to_schema().columns)
            known += group if isinstance(group, list) else [group]
            with within_part("[[observations]]"):
                settings.check_keys(observed.columns if "quantity" in observed else (), known)
        else:
            observed = file.path("observations", observed)
        with within_part("[errors]"):
            errors = as_errors("errors", table.get("errors", {}))
        with within_part("[herds]"):
            given = settings.as_table("this", table["herds"])
            paths: dict[str, Any] = herd_paths(file, given)
            if "husbandry" in given:
                paths["husbandry"] = file.path("husbandry", given["husbandry"])
            if "scenario" in given:
                scenarios = by_role("", given["scenario"]).values()
                paths["scenario"] = [file.path("scenario", each) for each in scenarios]
            errors = errors or given.get("errors", {})
            return build(HerdModel, given | drift, **paths, observations=observed, errors=errors)


def _drift(table: dict[str, Any]) -> dict[str, Any]:
    """The key `drift`, which may stand at the top, under [herds] or under [calibration]."""
    for part in "errors", "priors":
        if isinstance(table.get(part), dict) and "drift" in table[part]:
            raise InputError(f"drift stands under [{part}]. Move it to the first line of the file.")
    parts = table, table["herds"], table.get("calibration")
    given = [part["drift"] for part in parts if isinstance(part, dict) and "drift" in part]
    if len(given) > 1:
        raise InputError("drift is given twice. Keep one of them.")
    for each in given:
        if not isinstance(each, bool):
            raise InputError(f"drift is {each!r:.40}, but must be true or false, without quotes.")
    return {"drift": given[0]} if given else {}


def _inline(observations: list[Any]) -> pl.DataFrame:
    """``[[observations]]`` as a table of text."""
    rows = [settings.as_table("An observation", row) for row in observations]
    keys = dict.fromkeys([key for row in rows for key in row] or ["herd_id", "quantity"], pl.String)
    table = pl.DataFrame(
        {key: [str(row[key]) if key in row else None for row in rows] for key in keys}, keys
    )
    numbers = {key for row in rows for key in row if isinstance(row[key], float)}
    numbers |= {"year", "value", "sd", "low", "high"} & keys.keys()
    return table.with_columns(_unambiguous(pl.col(key)) for key in numbers)


def _unambiguous(text: pl.Expr) -> pl.Expr:
    """TOML's decimal mark is the point. With an exponent, 1.234 cannot be taken for a thousand."""
    return text.str.replace(r"^(-?\d+\.\d+)$", "${1}e0")


def _dotted(table: dict[str, Any], kind: type[Prior | Target]) -> dict[str, Any]:
    """Names such as ``growth.rate``, which R is fond of, and TOML reads as tables within tables."""
    flat: dict[str, Any] = {}
    for name, each in table.items():
        inner = each if isinstance(each, dict) else {}
        if kind is Prior:
            nested = all(isinstance(value, dict) for value in inner.values())
        else:
            nested = not set(inner) & set(Target.__dataclass_fields__)
        if inner and nested:
            flat |= _dotted({f"{name}.{key}": value for key, value in inner.items()}, kind)
        else:
            flat[name] = each
    return flat


def _by_cohort(priors: Any) -> dict[str, Any]:
    """TOML reads the key ``death_rate.FJ`` as a table within a table."""
    flat: dict[str, Any] = {}
    for name, each in settings.as_table("priors", priors).items():
        if isinstance(each, dict) and each and all(isinstance(v, dict) for v in each.values()):
            flat |= {f"{name}.{cohort.upper()}": prior for cohort, prior in each.items()}
        else:
            flat[name] = each
    return flat
