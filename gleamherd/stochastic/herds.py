"""Some herds, made ready for their replicates; and the question that has them drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from gleamherd.batch.groups import Grouping
from gleamherd.batch.question import Headers, Notices, Question
from gleamherd.batch.sharing import shared_by
from gleamherd.errors import InputError, check_number
from gleamherd.herd.methods import model_of, rates_for
from gleamherd.herd.model import MOST_HERD_YEARS, Model
from gleamherd.herd.options import Settling
from gleamherd.husbandry.errors import stated_columns
from gleamherd.husbandry.parameters import InTables
from gleamherd.production.equations import HerdBudget
from gleamherd.production.notices import budget_notices
from gleamherd.projection.counts import counted_stock
from gleamherd.projection.outlook import Ahead, Outlook
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.random import Words, keys_of
from gleamherd.runtime.threads import even_chunk, gather_chunks, map_chunks
from gleamherd.stochastic.fits.folder import DRAWS, DrawsLike
from gleamherd.stochastic.fits.reading import with_draws
from gleamherd.stochastic.options import (
    FEW_REPLICATES,
    MAX_PRODUCING_REPLICATE_YEARS,
    SimulationOptions,
)
from gleamherd.stochastic.schemas import VaryingCohortTable, VaryingHerdTable
from gleamherd.stochastic.spread import Variation, impossible_spreads
from gleamherd.stochastic.uncertainty.errors import RateErrors, columns_with_errors, unused_errors
from gleamherd.stochastic.uncertainty.posterior import Posterior
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.herds import Herds
from gleamherd.tables.ids import text_key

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
        doubt: What gives each replicate its own rates, if anything does.
        own, weather: The keys of the herd's own draws, and of those of its years.
        past: How many of the first years are known, and do not vary.
    """

    settled: Model
    counted: Floats
    variation: Variation
    own: Words
    weather: Words
    budget: HerdBudget | None
    doubt: RateErrors | Posterior | None
    settling: Settling
    past: int

    @classmethod
    def of(cls, herds: Herds, trial: SimulationOptions, outlook: Outlook) -> Self:
        """Of a part's herds."""
        model = model_of(outlook.settling.method)
        rates, own = rates_for(herds, model), keys_of(trial.seed, text_key(herds.ids))
        sharing = Grouping.of("shared_weather", trial.shared_weather)
        given = InTables(herds.are(CHICKENS), rates)
        doubt: RateErrors | Posterior | None = None
        if DRAWS in herds.companions:
            doubt = Posterior.of(herds, given, trial.seed)
        elif columns := _with_errors(trial, model, herds.cohorts.columns, herds.herds.columns):
            guessing = Grouping.of("shared_error", trial.shared_error)
            keys = keys_of(trial.seed, guessing.labels(herds.herds)) if guessing else own
            doubt = RateErrors.of(herds, given, columns, trial.rate_error, keys)
        return cls(
            model.settle(rates, outlook.settling),
            counted_stock(herds, rates),
            Variation.of(herds, len(model.cohorts)),
            own,
            keys_of(trial.seed, sharing.labels(herds.herds)) if sharing else own,
            outlook.outputs.budget(herds, len(model.cohorts)),
            doubt,
            outlook.settling,
            trial.past(outlook.years),
        )

    def __len__(self) -> int:
        return len(self.own)

    def notices(self, herds: Herds) -> Notices:
        """What to warn of, once the replicates have run."""
        return {**(self.doubt.notices if self.doubt else {}), **budget_notices(self.budget, herds)}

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
            doubt=self.doubt and self.doubt.take(some),
        )


def for_each_chunk(
    herds: SimulatedHerds, trial: SimulationOptions, work: Callable[[slice], Arrays]
) -> Arrays:
    """`work` on a few herds at a time, on every core."""
    most = max(1, min(_lanes(herds, trial) // trial.replicates, _MOST_HERDS))
    return gather_chunks(work, len(herds), even_chunk(len(herds), most))


def for_each_block(
    herds: SimulatedHerds, trial: SimulationOptions, work: Callable[[range], Arrays]
) -> Arrays:
    """`work` on some replicates at a time, whose axis is the last but one."""
    every = range(trial.replicates)
    blocks = map_chunks(lambda some: work(every[some]), trial.replicates, _lanes(herds, trial))
    if len(blocks) == 1:
        return blocks[0]
    return {name: np.concatenate([each[name] for each in blocks], axis=-2) for name in blocks[0]}


def effort_of(trial: SimulationOptions) -> float:
    """That of a herd's replicates."""
    return min(50 + trial.years * trial.replicates / 4, 125_000)


def drawn(
    question: Question,
    trial: SimulationOptions,
    ahead: Ahead,
    draws: DrawsLike | None,
    usual: str = "scenario",
) -> Question:
    """`question`, reading the spreads of the rates, all that `ahead` has, and any `draws`."""
    outputs, sharing = ahead.outlook.outputs, Grouping.of("shared_weather", trial.shared_weather)
    trial.past(ahead.outlook.years)
    if outputs.production is not False:
        most, name = MAX_PRODUCING_REPLICATE_YEARS, "With production, replicates × years"
        check_number(name, trial.replicates * trial.years, le=most)
    question = replace(question, cohort_model=VaryingCohortTable, herd_model=VaryingHerdTable)
    if trial.shock_probability and not sharing:
        question = question.also(of_sums=(_OWN_WEATHER,))
    question = shared_by(ahead.asked(question.also(checks=(impossible_spreads,))), sharing)
    if draws is None:
        question = question.also(more_herd_columns=(stated_columns,))
        question = shared_by(question, Grouping.of("shared_error", trial.shared_error))
    elif trial.rate_error or trial.shared_error:
        raise InputError(
            "The draws already say how sure the rates are. Leave out rate_error and shared_error."
        )
    else:
        question = with_draws(question, draws, ahead, usual)
    return question.also(adapters=(partial(_fit_to_doubt, trial, ahead.outlook),))


def notes_on_weather(trial: SimulationOptions, herds: int) -> list[str]:
    """For the summary of totals. Shocks have a warning of their own."""
    return [OWN_YEARS] * bool(
        herds > 1 and trial.cv and not (trial.shared_weather or trial.shock_probability)
    )


def has_doubt(
    trial: SimulationOptions, outlook: Outlook, question: Question, headers: Headers
) -> bool:
    """Whether each replicate has its own rates."""
    model = model_of(outlook.settling.method)
    return DRAWS in question.companions or bool(
        _with_errors(trial, model, headers.cohorts, headers.herds)
    )


def _with_errors(
    trial: SimulationOptions, model: type[Model], cohorts: Sequence[str], herds: Sequence[str]
) -> list[str]:
    return [
        name
        for name in columns_with_errors(trial.rate_error, cohorts, herds)
        if name not in model.unread
    ]


def _fit_to_doubt(
    trial: SimulationOptions, outlook: Outlook, question: Question, headers: Headers
) -> Question:
    from_draws = DRAWS in question.companions
    used = (
        []
        if from_draws
        else _with_errors(trial, model_of(outlook.settling.method), headers.cohorts, headers.herds)
    )
    notices = dict(unused_errors(headers, used, from_draws=from_draws))
    if not (used or from_draws):
        if trial.shared_error:
            raise InputError("shared_error needs errors to share: give rate_error, or _se columns.")
        return question.telling(notices)
    if used and not trial.shared_error:
        question = question.also(of_sums=(OWN_GUESSES,))
    if trial.replicates < FEW_REPLICATES:
        notices["few"] = (
            f"With fewer than {FEW_REPLICATES} replicates, the importance is rough or empty."
        )
    # A herd's effects take as much memory as 60 years do.
    return replace(question, effort=question.effort + 15 * trial.replicates).telling(notices)


def _lanes(herds: SimulatedHerds, trial: SimulationOptions) -> int:
    """Replicates that are stepped side by side."""
    return min(herds.settled.most_herds, MOST_HERD_YEARS // trial.years)
