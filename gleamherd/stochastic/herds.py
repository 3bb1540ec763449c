"""Some herds, made ready for their replicates; and the question that has them drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from gleamherd.batch.groups import Grouping
from gleamherd.batch.inputs import Headers
from gleamherd.batch.needs import Needs
from gleamherd.batch.question import Marks, Notices, Question
from gleamherd.errors import InputError, Note
from gleamherd.herd.methods import model_of, rates_for
from gleamherd.herd.model import MOST_HERD_YEARS, Model
from gleamherd.herd.outputs import budget_of, output_needs
from gleamherd.husbandry.errors import stated_columns
from gleamherd.husbandry.parameters import InTables
from gleamherd.production.equations import HerdBudget
from gleamherd.production.notices import budget_notices
from gleamherd.projection.counts import counted_stock
from gleamherd.projection.drift.paths import Drift
from gleamherd.projection.drift.process import FittedDrift
from gleamherd.projection.inputs import looking_ahead, middle_drift_of
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.random import Words, keys_of
from gleamherd.runtime.threads import even_chunk, gather_chunks, map_chunks
from gleamherd.stochastic.drifting import drift_labels, drift_marks, with_drift
from gleamherd.stochastic.fits.folder import DRAWS
from gleamherd.stochastic.fits.reading import with_draws
from gleamherd.stochastic.options import (
    FEW_REPLICATES,
    SHOCK_DEATH_FACTOR,
    SHOCK_FERTILITY_FACTOR,
    SimulationOptions,
)
from gleamherd.stochastic.schemas import VaryingCohortTable, VaryingHerdTable
from gleamherd.stochastic.spread import VARYING, Variation, impossible_spreads
from gleamherd.stochastic.uncertainty.errors import RateErrors, columns_with_errors, unused_errors
from gleamherd.stochastic.uncertainty.posterior import Posterior
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.herds import Herds
from gleamherd.tables.ids import text_key
from gleamherd.tables.read.whole import Table

Arrays = dict[str, Floats]
# Each herd has its own tables of quantiles, which are big.
_MOST_HERDS = 512
OWN_GUESSES = (
    "Each herd has its own errors, so in a total they cancel. If one guess serves many herds, the "
    "range is too narrow: give --shared-error all, or the column that names those herds."
)
OWN_YEARS = (
    "Each herd has its own good and bad years, so in a total they cancel out. If the herds share "
    "their weather, the real range is wider: run again with --shared-weather all, or a region."
)
_OWN_WEATHER = (
    "Each herd has its own shock years, so in a total the droughts of some herds cancel against "
    "the good years of others, and the range is far too narrow. If the herds share their weather, "
    "give --shared-weather all, or the column that names their region."
)


@dataclass(frozen=True)
class SimulatedHerds:
    """Arrays by herd.

    Attributes:
        counted: A count to start from, or NaN.
        uncertainty: What gives each replicate its own rates, if anything does.
        own, weather: The keys of the herd's own draws, and of those of its years.
        drift, drifting: The middle path of a fit's drift; and the keys of its drawn steps.
    """

    settled: Model
    counted: Floats
    variation: Variation
    own: Words
    weather: Words
    budget: HerdBudget | None
    uncertainty: RateErrors | Posterior | None
    drift: FittedDrift | None
    drifting: Words
    options: SimulationOptions

    @classmethod
    def of(cls, herds: Herds, options: SimulationOptions) -> Self:
        """Of a part's herds."""
        model = model_of(options.method)
        rates, own = rates_for(herds, model), keys_of(options.seed, text_key(herds.ids))
        sharing = Grouping.of("shared_weather", options.shared_weather)
        given = InTables(herds.are(CHICKENS), rates)
        uncertainty: RateErrors | Posterior | None = None
        if DRAWS in herds.companions:
            uncertainty = Posterior.of(herds, given, options.seed)
        elif columns := _with_errors(options, herds.cohorts.columns, herds.herds.columns):
            guessing = Grouping.of("shared_error", options.shared_error)
            keys = keys_of(options.seed, guessing.labels(herds.herds)) if guessing else own
            uncertainty = RateErrors.of(herds, given, columns, options.rate_error, keys)
        drift, drifting = middle_drift_of(herds), own
        if drift and DRAWS in herds.companions:
            drifting = keys_of(options.seed, drift_labels(herds, options))
        return cls(
            model.settle(rates, options),
            counted_stock(herds, rates),
            Variation.of(herds, len(model.cohorts)),
            own,
            keys_of(options.seed, sharing.labels(herds.herds)) if sharing else own,
            budget_of(herds, options),
            uncertainty,
            drift,
            drifting,
            options,
        )

    def __len__(self) -> int:
        return len(self.own)

    def notices(self, herds: Herds) -> Notices:
        """What to warn of, once the replicates have run."""
        return {
            **(self.uncertainty.notices if self.uncertainty else {}),
            **budget_notices(self.budget, herds),
        }

    def take(self, some: slice) -> Self:
        """Of some of the herds."""
        return replace(
            self,
            settled=self.settled.take(some),
            counted=self.counted[some],
            variation=self.variation.take(some),
            own=self.own[some],
            weather=self.weather[some],
            budget=self.budget and self.budget.take(some),
            uncertainty=self.uncertainty and self.uncertainty.take(some),
            drift=self.drift and self.drift.take(some),
            drifting=self.drifting[some],
        )

    def drift_of(self, replicates: range) -> Drift | None:
        """That of each herd's replicates in turn: their samples' own, or else the middle path."""
        if self.drift is None:
            return None
        if isinstance(posterior := self.uncertainty, Posterior) and posterior.drift:
            fitted = posterior.drift.take(posterior.samples(replicates))
        else:
            fitted = self.drift.take(np.repeat(np.arange(len(self)), len(replicates)))
        return Drift.of(fitted, self.options.years, self.drifting, replicates)


def for_each_chunk(herds: SimulatedHerds, work: Callable[[slice], Arrays]) -> Arrays:
    """`work` on a few herds at a time, on every core."""
    most = max(1, min(_lanes(herds) // herds.options.replicates, _MOST_HERDS))
    return gather_chunks(work, len(herds), even_chunk(len(herds), most))


def for_each_block(herds: SimulatedHerds, work: Callable[[range], Arrays]) -> Arrays:
    """`work` on some replicates at a time, whose axis is the last but one."""
    every = range(herds.options.replicates)
    blocks = map_chunks(lambda some: work(every[some]), len(every), _lanes(herds))
    if len(blocks) == 1:
        return blocks[0]
    return {name: np.concatenate([each[name] for each in blocks], axis=-2) for name in blocks[0]}


def marks_of(herds: Herds, options: SimulationOptions) -> Marks:
    """The names of the groups that share their draws."""
    spellings = {each.option: each.spellings(herds.herds) for each in _sharing(options)}
    return {**spellings, **drift_marks(herds, options)}


def effort_of(options: SimulationOptions) -> float:
    """That of a herd's replicates."""
    return min(50 + options.years * options.replicates / 4, 125_000)


def simulation_needs(options: SimulationOptions) -> Needs:
    """With the spreads and the errors of the rates."""
    needs = output_needs(options).also(
        cohorts=(VaryingCohortTable,), herds=(VaryingHerdTable,), checks=(impossible_spreads,)
    )
    return needs.also(herds=(stated_columns,)) if options.draws is None else needs


def with_chance(
    question: Question, options: SimulationOptions, scenarios: dict[str, Table], headers: Headers
) -> Question:
    """`question`, with all the tables and the warnings of a look ahead in varying years."""
    question = looking_ahead(question, options, scenarios, headers)
    for grouping in _sharing(options):
        question = question.needing(grouping, headers).then(partial(_of_spellings, grouping))
    used, from_draws = (
        _with_errors(options, headers.cohorts, headers.herds),
        options.draws is not None,
    )
    if from_draws:
        question = with_draws(question, options, scenarios, headers)
        if options.drift is not None:
            question = with_drift(question, options, headers)
    elif options.shared_error and not used:
        raise InputError("shared_error needs errors to share: give rate_error, or _se columns.")
    notices = dict(unused_errors(headers, used, from_draws=from_draws))
    shock = options.shock_death_factor, options.shock_fertility_factor
    if not options.shock_probability and shock != (SHOCK_DEATH_FACTOR, SHOCK_FERTILITY_FACTOR):
        notices["shock"] = "shock_probability is 0, so no year has a shock."
    if used or from_draws:
        # A herd's effects take as much memory as 60 years do.
        question = replace(question, effort=question.effort + 15 * options.replicates)
        if options.replicates < FEW_REPLICATES:
            notices["few"] = (
                f"With fewer than {FEW_REPLICATES} replicates, the importance is rough or empty."
            )
    return question.telling(notices)


def cautions_of_sums(options: SimulationOptions, headers: Headers) -> tuple[str, ...]:
    """Of what cancels in a total, because each herd has its own draws."""
    cautions = []
    if options.shock_probability and not options.shared_weather:
        cautions.append(_OWN_WEATHER)
    elif options.cv and not options.shared_weather:
        cautions.append(Note(OWN_YEARS))
    if _with_errors(options, headers.cohorts, headers.herds) and not options.shared_error:
        cautions.append(OWN_GUESSES)
    return tuple(cautions)


def varies(options: SimulationOptions, headers: Headers) -> bool:
    """Whether anything makes one replicate differ from another."""
    return bool(
        options.cv
        or options.shock_probability
        or options.whole_animals
        or options.draws is not None
        or _with_errors(options, headers.cohorts, headers.herds)
        or {f"{name}_sd" for name in VARYING} & {*headers.cohorts, *headers.herds}
    )


def _sharing(options: SimulationOptions) -> list[Grouping]:
    names = "shared_weather", "shared_error"
    return [each for name in names if (each := Grouping.of(name, getattr(options, name)))]


def _of_spellings(grouping: Grouping, marks: Marks) -> Notices:
    grouping.warn_of_spellings(marks[grouping.option])
    return {}


def _with_errors(
    options: SimulationOptions, cohorts: Sequence[str], herds: Sequence[str]
) -> list[str]:
    """The columns whose errors are drawn. A fit's draws take their place."""
    names = columns_with_errors(options.rate_error, cohorts, herds) if options.draws is None else []
    return [name for name in names if name not in model_of(options.method).unread]


def _lanes(herds: SimulatedHerds) -> int:
    """Replicates that are stepped side by side."""
    return min(herds.settled.most_herds, MOST_HERD_YEARS // herds.options.years)
