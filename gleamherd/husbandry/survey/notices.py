"""What `build` tells of a sound survey: what it assumed, and what would give a wrong herd."""

import re
from collections.abc import Iterator

import numpy as np

from gleamherd.batch.question import Notices
from gleamherd.errors import Note
from gleamherd.herd.rates import ADULTS, COHORT_RATES, FATTENED_SHARES, FS, MA, MS
from gleamherd.husbandry.notices import OF_OTHER_THINGS, OTHER_WORDS
from gleamherd.husbandry.survey.schemas import SurveyTable
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.contract import contract_of, plain_name
from gleamherd.tables.herds import Herds

#: Columns of the two tables that `build` works out from the counts.
WORKED_OUT = (
    *COHORT_RATES[1:],
    "purchase_rate",
    "parturition_rate",
    "birth_fraction_female",
    "herd_size_total",
    *FATTENED_SHARES,
)
#: Words for the other ways in and out that surveys count, as they are in a `plain_name`.
_OTHER_FLOWS = r"(^|_)(purchas|bought|gifts?|given|received|slaughtered|sold$|sales|stolen|lost)"


def survey_notices(herds: Herds) -> Notices:
    """What to tell of a sound survey."""
    return dict([*_default_litter(herds), *_unused(herds), *_closed(herds), *_unseen(herds)])


def _name(herds: Herds, place: int) -> str:
    return str(herds.ids[place])[:60]


def _default_litter(herds: Herds) -> Iterator[tuple[str, str]]:
    if "litter_size" not in herds.herds or herds.herds["litter_size"].has_nulls():
        text = "With no litter_size, it is 1: each young that is born counts as one parturition."
        yield "litter_size", Note(text)


def _unused(herds: Herds) -> Iterator[tuple[str, str]]:
    known = contract_of(SurveyTable).columns
    for cells in herds.cohorts:
        if cells.name in known or not cells.count():
            continue
        header, plain = cells.name[:60], plain_name(cells.name[:200])
        if plain in WORKED_OUT:
            yield header, f"{header} is not used: build works it out from the counts."
        elif re.search(_OTHER_FLOWS, plain) and not OF_OTHER_THINGS.search(plain):
            yield (
                header,
                f'"{header}" is not used. If it counts animals that join or leave the herd, they '
                "must be in births_heads, purchased_heads, deaths_heads or offtake_heads.",
            )
        elif "litter_size" not in herds.herds and re.search(OTHER_WORDS["litter_size"], plain):
            yield header, f'"{header}" is not used. If it is the litter_size, rename it to that.'


def _closed(herds: Herds) -> Iterator[tuple[str, str]]:
    days = herds.cohort_array("cohort_duration_days")[:, ADULTS]
    closed = np.isfinite(days) & (herds.cohort_array("heads")[:, ADULTS] > 0)
    for herd, sex in np.argwhere(closed)[:1].tolist():
        yield (
            "closed",
            f"In herd {_name(herds, herd)}, {COHORTS[ADULTS[sex]]} has a cohort_duration_days of "
            f"{days[herd, sex]:g}. So all who end that stay are sold, on top of offtake_heads. "
            "A survey's offtake usually counts the old animals already. If yours does, write open "
            "as the duration of FA and MA, or the offtake will be too high.",
        )


def _unseen(herds: Herds) -> Iterator[tuple[str, str]]:
    heads, later = herds.cohort_array("heads"), np.array([FS, MS, MA])
    for herd, i in np.argwhere((heads[:, later] == 0) & (heads[:, later - 1] > 0))[:1].tolist():
        code, younger = COHORTS[later[i]], COHORTS[later[i] - 1]
        yield (
            "unseen",
            f"Herd {_name(herds, herd)} has no heads of {code}, so the survey cannot say how many "
            f"of those die or are sold. Both rates are taken as 0, and {code} fills up with the "
            f"animals that grow out of {younger}. If the keeper sells them all before that, "
            "describe the herd in a husbandry table.",
        )
