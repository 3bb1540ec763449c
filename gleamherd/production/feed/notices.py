"""What to tell of a ration: its defaults, and why a result is empty."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np
import polars as pl

from gleamherd.batch.question import Notices
from gleamherd.errors import Note
from gleamherd.production.feed.coefficients import CAMELS, FED_SPECIES, OTHER, PIGS, species_of
from gleamherd.production.feed.schemas import (
    ACTIVITY,
    ALL_THE_TIME,
    DIGESTIBILITY,
    GROSS,
    HIGH,
    LOW,
    MCF,
    METABOLIZABLE,
    OF_MANURE,
    YM,
)
from gleamherd.runtime.arrays import Bools, Floats, row_sums
from gleamherd.tables.checks import must_be
from gleamherd.tables.codes import ALL_COHORTS, CHICKENS, SPECIES
from gleamherd.tables.contract import plain_name
from gleamherd.tables.herds import Herds
from gleamherd.tables.problems import gather
from gleamherd.tables.source import Origin

METHANE_ONLY = (
    "The emissions are methane only. Nitrous oxide, feed crops and land use are not in them."
)
_EMPTY = "so its methane and its feed by energy are empty"
_DEFAULTS = {
    GROSS: "is 18.45",
    "pregnancy_duration": "is that of the species",
    "castrated_fraction": "is taken as the share of each male cohort that is sold",
    "milk_fat_fraction": "is 0.04",
    YM: "follows the digestibility",
    "ch4_mitigation_factor": "is 1",
}
_DEFAULTS_OF_MANURE = {
    "ration_urinary_energy_fraction": "is 0.04 (pigs 0.02)",
    "ration_ash": "is 0.08",
}
_OF_SOWS = "lactation_duration", "non_productive_duration", "death_rate_juvenile"
_DRAUGHT = {
    "FA": ("draught_work_hours_female", "draught_fraction_female"),
    "MA": ("draught_work_hours_male", "draught_fraction_male"),
}
#: A spreadsheet stores 6.5% as 0.065. So values up to these are doubted, but for that of pasture.
_AS_FRACTIONS, _MCF_OF_PASTURE = {YM: 0.2, MCF: 0.8}, 0.47
#: Each column's least likely value and its unit, in the species that use it. Others may have a 0.
_TOO_SMALL = {
    "pregnancy_duration": (60, "days", FED_SPECIES),
    "age_first_parturition": (60, "days", ("SHP",)),
    METABOLIZABLE: (4, "MJ for each kg", ("PGS", "CML")),
}


def too_much_time(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """A problem for each row whose shares of the time add up to over 1."""
    if (
        not set(ACTIVITY) <= set(rows.columns)
        or not (over := rows[LOW] + rows[HIGH] > ALL_THE_TIME).any()
    ):
        return gather([])
    return must_be(rows.filter(over, rows[LOW] <= 1), origin, HIGH, f"at most 1 less {LOW}")


def half_ration(headers: Iterable[str]) -> Notices:
    """For tables that have no digestibility."""
    for name in map(plain_name, headers):
        if name in ACTIVITY or "digestib" in name:
            words = f"{name[:60]} is not used. Feed by energy and methane need {DIGESTIBILITY}."
            return {"half a ration": Note(words)}
    return {}


def ration_notices(herds: Herds) -> Notices:
    """What to tell of sound herds."""
    there = {*herds.cohorts.columns, *herds.herds.columns}
    found = *_defaults(herds, there), *_empty_results(herds, there), *_doubts(herds, there)
    return dict(found)


def _defaults(herds: Herds, there: Collection[str]) -> Iterator[tuple[str, str]]:
    defaults = _DEFAULTS | (_DEFAULTS_OF_MANURE if set(OF_MANURE) <= set(there) else {})
    taken = [f"{name} {value}" for name, value in defaults.items() if name not in there]
    nothing = {
        "draught work": any(hours in there for hours, _ in _DRAUGHT.values()),
        "milk for people": "milk_yield_day" in there and "lactating_females_fraction" in there,
        "wool or hair": "fibre_yield_year" in there,
    }
    taken += [f"there is no {name}" for name, is_given in nothing.items() if not is_given]
    if taken:
        yield "ration", Note(f"For feed by energy and methane, by default: {'; '.join(taken)}.")
    for name in filter(there.__contains__, defaults):
        for herd in _first(herds, _lacks(herds, name)):
            where = f"Where its cell is empty, as in herd {herd}"
            yield f"empty {name}", Note(f"{where}, {name} {defaults[name]}.")
    pigs = herds.are("PGS")
    if pigs.any() and any((pigs & _lacks(herds, name)).any() for name in _OF_SOWS):
        words = f"Where sows have no {', '.join(_OF_SOWS[:-1])} or {_OF_SOWS[-1]}"
        yield "sows", Note(f"{words}, it follows from the herd's rates.")
    if "feed_intake_fraction" in there:
        for herd in _first(herds, ~_lacks(herds, "feed_intake_fraction")):
            words = f"Where there is a feed_intake_fraction, as in herd {herd}, it gives the feed."
            yield "two feeds", Note(f"{words} Leave it empty to have the feed by energy.")
    yield "methane only", Note(METHANE_ONLY)


def _empty_results(herds: Herds, there: Collection[str]) -> Iterator[tuple[str, str]]:
    species, chickens = species_of(herds), herds.are(CHICKENS)
    fed = species != OTHER
    rationed = fed & ~_lacks(herds, DIGESTIBILITY)
    weights = (f"live_weight_{n}" for n in ("at_birth", "at_weaning", "female_adult", "male_adult"))
    reasons = {
        "is of chickens, which have no equations,": chickens,
        f"has no {SPECIES} among {', '.join(FED_SPECIES)},": ~fed & ~chickens,
        f"has animals with no {DIGESTIBILITY},": fed & ~rationed,
        f"has neither a {LOW} nor a {HIGH} (write 0 for housed animals),": (
            rationed & _lacks(herds, LOW, HIGH)
        ),
        f"is of pigs or camels, and has no {METABOLIZABLE},": (
            rationed & np.isin(species, [PIGS, CAMELS]) & _lacks(herds, METABOLIZABLE)
        ),
        **{f"has no {name},": rationed & _lacks(herds, name) for name in weights},
    }
    if (milked := "lactating_females_fraction") in there and "milk_yield_day" not in there:
        reasons[f"has no {milked},"] = rationed & (species != PIGS) & _lacks(herds, milked)
    for reason, among in reasons.items():
        for herd in _first(herds, among):
            yield reason, f"Herd {herd} {reason} {_EMPTY}. Other herds may have that too."
    if absent := [name for name in OF_MANURE if name not in there]:
        words = f"The methane is of digestion alone. That of manure needs {' and '.join(absent)}."
        yield "manure", Note(words) if len(absent) == len(OF_MANURE) else words
        return
    for name in OF_MANURE:
        for herd in _first(herds, rationed & _lacks(herds, name)):
            yield name, f"Herd {herd} has no {name}, so the methane of its manure is empty."


def _doubts(herds: Herds, there: Collection[str]) -> Iterator[tuple[str, str]]:
    for name, most in _AS_FRACTIONS.items():
        values = _values(herds, name) if name in there else np.zeros((1, 1))
        small = np.where((values <= most) & (values != _MCF_OF_PASTURE), values, 0)
        for herd in _first(herds, is_small := row_sums(small) > 0):
            value = small[is_small.argmax()].max()
            yield (
                f"small {name}",
                f"The methane may be 100 times too low: herd {herd} has a {name} of {value:g}, "
                f"which is {value:g}%. For {100 * value:g}%, write {100 * value:g}. In Excel, do "
                "not format that cell as a percentage.",
            )
    for name in filter(there.__contains__, _TOO_SMALL):
        least, unit, species = _TOO_SMALL[name]
        # FA, since a table by cohort may well have a 0 for the others.
        small = _values(herds, name)[:, ALL_COHORTS.index("FA")] < least
        for herd in _first(herds, small & herds.are(*species)) if small.any() else ():
            words = f"The feed may be far wrong: herd {herd} has a {name} under {least}."
            yield f"small {name}", f"{words} Give it in {unit}."
    if LOW in there and HIGH in there and {LOW, HIGH} & set(herds.cohorts.columns):
        time = np.nan_to_num(_values(herds, LOW) + _values(herds, HIGH))
        for herd in _first(herds, time.max(axis=1) > ALL_THE_TIME):
            yield LOW, f"In herd {herd}, {LOW} and {HIGH} add up to over 1. Check both tables."
    if YM in herds.herds and YM not in herds.cohorts:
        words = f"The herd table's {YM} counts for the juveniles too. By default they have none."
        yield YM, Note(words)
    for code, pair in _DRAUGHT.items():
        for given, lacking in (pair, pair[::-1]) if set(pair) & set(there) else ():
            is_half = (_values(herds, given) > 0) & np.isnan(_values(herds, lacking))
            for herd in _first(herds, is_half[:, ALL_COHORTS.index(code)]):
                yield given, f"Herd {herd} has a {given}, but no {lacking}. So it does no work."


def _values(herds: Herds, name: str) -> Floats:
    """``(herds, cohorts)``, with 0 for a cohort that a herd does not have."""
    shape = len(herds), len(ALL_COHORTS)
    values = herds.herd_array(name)[:, None] if name in herds.herds else np.nan
    if name in herds.cohorts:
        own = herds.cohort_array(name, shape[1], absent=0)
        values = np.where(np.isnan(own), values, own)
    return np.broadcast_to(values, shape)


def _lacks(herds: Herds, *names: str) -> Bools:
    """The herds in which some animals have none of these."""
    tables = [each[n] for each in (herds.herds, herds.cohorts) for n in names if n in each]
    if not tables or not all(each.has_nulls() for each in tables):
        return np.full(len(herds), not tables)
    return row_sums(np.isnan(np.fmax.reduce([_values(herds, name) for name in names]))) > 0


def _first(herds: Herds, among: Bools) -> list[str]:
    return [str(herds.ids[int(among.argmax())])[:60]] if among.any() else []
