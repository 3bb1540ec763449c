"""Signs that a herd's rates are not those of a real herd, though each is within its range."""

import numpy as np
import polars as pl

from gleamherd.herd.model import Model
from gleamherd.herd.rates import ADULTS, DAYS_A_YEAR, FA, FJ, FS, MA
from gleamherd.lifecycle.eigen import compound
from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.tables.direct import chosen

#: Each code: what such herds do, and what to check.
DOUBTS = {
    "fast_change": (
        "a change of over 25% a year",
        "Check the offtake rates and the births, and that the durations are in days.",
    ),
    "early_parturition": (
        "a first parturition before 120 days of age",
        "Check that the durations of FJ and FS are in days, not in months. For chickens, write "
        "CHK in a column species_short.",
    ),
    "long_adult_stay": (
        "adults that stay for over 8,000 days (22 years)",
        "Check the durations of FA and MA. If only death and offtake end the stay, write open.",
    ),
    "more_males": (
        "more adult males than adult females",
        "Check the offtake rates of the males, and the duration of MA.",
    ),
    "offtake_doubled": (
        "an adult offtake that is over twice its offtake_rate, because all who end their stay are "
        "taken too",
        "If the rate already counts the old animals, write open as the duration of FA and MA.",
    ),
}
_TEXTS = [
    ";".join(code for i, code in enumerate(DOUBTS) if flags >> i & 1) or None
    for flags in range(2 ** len(DOUBTS))
]


def doubt_flags(herds: Model, chickens: Bools) -> Floats:
    """A number for each herd, with a bit for each of `DOUBTS`."""
    state, duration = herds.state, herds.rates.cohort_duration_days
    stay = duration[:, ADULTS]
    doubled = (state.ending_stay > 1) & (state.share[:, ADULTS] > 0)
    long = (stay > 8000) & (stay < np.inf)
    found = (
        np.abs(compound(state.growth, DAYS_A_YEAR)) > 0.25 + 1e-9,
        (duration[:, FJ] + duration[:, FS] < 120) & ~chickens,
        long[:, 0] | long[:, 1],
        state.share[:, MA] > state.share[:, FA] * (1 + 1e-9),
        doubled[:, 0] | doubled[:, 1],
    )
    return np.asarray(sum(flag * 2.0**i for i, flag in enumerate(found)))


def doubts_column(flags: Floats) -> pl.Series:
    """The codes of each herd, parted by semicolons; null if it has none."""
    return chosen("doubts", _TEXTS, flags.astype(np.int64))


def count_doubts(doubts: pl.Series) -> dict[str, int]:
    """How many herds have each code, for the codes that some herd has."""
    counts = dict.fromkeys(DOUBTS, 0)
    for text, count in doubts.drop_nulls().value_counts().iter_rows():
        for code in set(text.split(";")) & counts.keys():
            counts[code] += count
    return {code: count for code, count in counts.items() if count}


def explain_doubts(counts: dict[str, int], herds: int) -> list[str]:
    """Two sentences for each code that was counted."""
    return [
        f"{'The herd' if herds == 1 else f'{counts[code]:,} of {herds:,} herds'} "
        f"{'has' if counts[code] == 1 else 'have'} {sign} ({code}). {advice}"
        for code, (sign, advice) in DOUBTS.items()
        if counts.get(code)
    ]
