"""Some herds, made ready for their replicates; and the question that has them drawn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gleamherd.batch.groups import Grouping
from gleamherd.batch.question import Question
from gleamherd.errors import check_number
from gleamherd.herd.methods import model_of, rates_for
from gleamherd.herd.model import MOST_HERD_YEARS, Model
from gleamherd.lefkovitch.counts import counted_stock
from gleamherd.lefkovitch.outlook import Ahead, Outlook
from gleamherd.production.equations import Ledger
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.random import Words, keys_of
from gleamherd.runtime.threads import even_chunk, gather_chunks, map_chunks
from gleamherd.stochastic.options import MAX_PRODUCING_REPLICATE_YEARS, Trial
from gleamherd.stochastic.schemas import VaryingCohortTable, VaryingHerdTable
from gleamherd.stochastic.spread import Variation, impossible_spreads
from gleamherd.tables.herds import Herds
from gleamherd.tables.ids import text_key

Arrays = dict[str, Floats]
# Replicates that are stepped side by side.
_LANES = 4096
# Each herd has its own tables of quantiles, which are big.
_MOST_HERDS = 512
_OWN_WEATHER = (
    "Each herd has its own shock years, so in a total the droughts of some herds cancel against "
    "the good years of others, and the range is far too narrow. If the herds share their weather, "
    "give --shared-weather all, or the column that names their region."
)


@dataclass(frozen=True)
class Futures:
    """Arrays by herd.

    Attributes:
        counted: A count to start from, or NaN.
        own, weather: The keys of the herd's own draws, and of those of its years.
    """

    settled: Model
    counted: Floats
    variation: Variation
    own: Words
    weather: Words
    ledger: Ledger | None

    @classmethod
    def of(cls, herds: Herds, trial: Trial, outlook: Outlook) -> Self:
        """Of a part's herds."""
        model = model_of(outlook.settling.method)
        rates, own = rates_for(herds, model), keys_of(trial.seed, text_key(herds.ids))
        sharing = Grouping.of("shared_weather", trial.shared_weather)
        return cls(
            model.settle(rates, outlook.settling),
            counted_stock(herds, rates),
            Variation.of(herds, len(model.cohorts)),
            own,
            keys_of(trial.seed, sharing.labels(herds.herds)) if sharing else own,
            outlook.outputs.ledger(herds, len(model.cohorts)),
        )

    def __len__(self) -> int:
        return len(self.own)

    def take(self, some: slice) -> Self:
        """Of some of the herds."""
        return replace(
            self,
            settled=self.settled.take(some),
            counted=self.counted[some],
            variation=self.variation.take(some),
            own=self.own[some],
            weather=self.weather[some],
            ledger=self.ledger and self.ledger.take(some),
        )


def for_each_chunk(herds: int, trial: Trial, work: Callable[[slice], Arrays]) -> Arrays:
    """`work` on a few herds at a time, on every core."""
    most = max(1, min(_lanes(trial) // trial.replicates, _MOST_HERDS))
    return gather_chunks(work, herds, even_chunk(herds, most))


def for_each_block(trial: Trial, work: Callable[[range], Arrays]) -> Arrays:
    """`work` on some replicates at a time, whose axis is the last but one."""
    every = range(trial.replicates)
    blocks = map_chunks(lambda some: work(every[some]), trial.replicates, _lanes(trial))
    if len(blocks) == 1:
        return blocks[0]
    return {name: np.concatenate([each[name] for each in blocks], axis=-2) for name in blocks[0]}


def effort_of(trial: Trial) -> float:
    """That of a herd's replicates."""
    return min(50 + trial.years * trial.replicates / 4, 125_000)


def drawn(question: Question, trial: Trial, ahead: Ahead) -> Question:
    """`question`, reading the spreads of the rates and all that `ahead` has."""
    outputs, sharing = ahead.outlook.outputs, Grouping.of("shared_weather", trial.shared_weather)
    if outputs.production is not False:
        most, name = MAX_PRODUCING_REPLICATE_YEARS, "With production, replicates × years"
        check_number(name, trial.replicates * trial.years, le=most)
    question = replace(question, cohort_model=VaryingCohortTable, herd_model=VaryingHerdTable)
    if (
        outputs.by
        and trial.shock_probability
        and not sharing
        and "herd_id" not in outputs.by.columns
    ):
        question = question.telling({"weather": _OWN_WEATHER})
    return ahead.asked(question.also(checks=(impossible_spreads,))).needing(sharing)


def _lanes(trial: Trial) -> int:
    return min(_LANES, MOST_HERD_YEARS // trial.years)
