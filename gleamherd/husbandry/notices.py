"""What `build` tells of its table: defaults, columns that it does not use, and unlikely litters."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from gleamherd.batch.question import Notices
from gleamherd.errors import Note
from gleamherd.herd.rates import COHORT_RATES, FATTENED_SHARES
from gleamherd.husbandry.ages import SLAUGHTER, WEANING, in_days
from gleamherd.husbandry.equations import MAY_LACK
from gleamherd.husbandry.errors import error_columns
from gleamherd.husbandry.schemas import CULLED, HusbandryTable
from gleamherd.production.schemas import ProductionHerdTable
from gleamherd.production.species import species_name
from gleamherd.runtime.arrays import Bools
from gleamherd.tables.contract import contract_of, plain_name
from gleamherd.tables.herds import Herds

# The males' replacement stays empty, so that it follows the females' when that is changed.
DEFAULTS = {
    "litter_size": 1.0,
    "birth_fraction_female": 0.5,
    "replacement_rate_male": np.nan,
    "growth_rate": 0.0,
    "purchased_share": 0.0,
}
_MALE, _YOUNG = "(?<!fe)male|bull|ram|boar|buck|sire", "kids|lambs|piglets|calves|young|offspring"
#: Words that people use for each of those, as they are in a `plain_name`.
OTHER_WORDS = {
    "litter_size": r"litter|lit_?size|prolif|twin|fecundity|born_alive|total_born|port[ée]e|camada"
    rf"|({_YOUNG}|born)_?(per|/)",
    "birth_fraction_female": r"sex_?ratio|(birth|born).*(female|sex)|(female|sex).*(birth|born)",
    "replacement_rate_male": rf"(replac|cull).*({_MALE})|({_MALE}).*(replac|cull)",
    "growth_rate": r"growth|trend|increase|croissance|crecimiento",
    "purchased_share": r"purchas|bought|buy",
}
OF_OTHER_THINGS = re.compile(r"date|price|cost|weight|^note|^comment|_s[de]$")
#: Columns of the two tables that `build` works out itself.
_WORKED_OUT = *COHORT_RATES, "purchase_rate", *FATTENED_SHARES
#: Mean litters outside these are not found in any breed. They are wide on purpose.
_LITTERS = dict.fromkeys(("CTL", "BFL", "CML"), (0.7, 1.6))
_LITTERS |= {"SHP": (0.7, 4.0), "GTS": (0.7, 4.0), "PGS": (3.0, 25.0)}
# Young that are sold at weaning cannot weigh so many times what the others do.
_TOO_HEAVY = 1.5


def husbandry_notices(herds: Herds) -> Notices:
    """What to tell of a sound husbandry table."""
    doubts = (
        *_unused_columns(herds.herds),
        *_strange_litter(herds),
        *_heavy_young(herds),
        *_idle_price(herds.herds),
    )
    return dict([*_defaults_taken(herds), *doubts, *_fattening(herds), *_lone_errors(herds.herds)])


def _defaults_taken(herds: Herds) -> Iterator[tuple[str, str]]:
    if absent := [_default(name) for name in DEFAULTS if name not in herds.herds]:
        yield "defaults", Note(f"Not in the table, and so taken by default: {'; '.join(absent)}.")
    for name in filter(herds.herds.__contains__, DEFAULTS):
        for herd in herds.ids.filter(herds.herds[name].is_null()).head(1):
            where = f"Where its cell is empty, as in herd {str(herd)[:60]}"
            yield f"empty {name}", Note(f"{where}, {_default(name)}.")


def _fattening(herds: Herds) -> Iterator[tuple[str, str]]:
    rows, name = herds.herds, "death_rate_fattening"
    if name not in rows:
        return
    for herd in herds.ids.filter(rows[name].is_null()).head(1):
        where = f"Where its cell is empty, as in herd {str(herd)[:60]}"
        yield f"empty {name}", Note(f"{where}, {name} follows from death_rate_subadult.")
    last_sale = pl.max_horizontal(in_days(age, rows.columns) for age in SLAUGHTER)
    unfattened = rows.filter(pl.col(name) > 0, last_sale - in_days(WEANING, rows.columns) < 1)
    for herd in unfattened["herd_id"].head(1):
        yield (
            name,
            f"Herd {str(herd)[:60]} sells its young at weaning, so its {name} has no effect. If "
            "it fattens them, check the ages at slaughter.",
        )


def _idle_price(rows: pl.DataFrame) -> Iterator[tuple[str, str]]:
    by_weight, by_head = CULLED
    idle = ~_takes_default(rows, by_weight) & _takes_default(rows, by_head)
    for herd in rows["herd_id"].filter(idle & ~_takes_default(rows, CULLED[by_head])).head(1):
        words = f"Herd {herd!s:.60} has a price_per_head, so its {by_weight} has no effect."
        yield by_weight, f"{words} Give {by_head}."


def _lone_errors(rows: pl.DataFrame) -> Iterator[tuple[str, str]]:
    for name in MAY_LACK[1:]:  # An error of the whole herd's size has its effect in any herd.
        if f"{name}_se" in rows:
            lone = rows.filter(pl.col(f"{name}_se") > 0, _takes_default(rows, name))
            for herd in lone["herd_id"].head(1):
                finding = f"Herd {str(herd)[:60]} has no {name}, so its {name}_se has no effect."
                yield f"{name}_se", finding


def _takes_default(rows: pl.DataFrame, name: str) -> Bools:
    return rows[name].is_null().to_numpy() if name in rows else np.ones(rows.height, bool)


def _default(name: str) -> str:
    value = DEFAULTS[name]
    return f"{name} is {'that of the females' if np.isnan(value) else f'{value:g}'}"


def _unused_columns(rows: pl.DataFrame) -> Iterator[tuple[str, str]]:
    known = contract_of(HusbandryTable) | contract_of(ProductionHerdTable) | error_columns()
    for cells in rows:
        if cells.name in (*known.columns, *CULLED) or not cells.count():
            continue
        header, plain = cells.name[:60], plain_name(cells.name[:200])
        meant = [
            name
            for name, words in OTHER_WORDS.items()
            if re.search(words, plain) and _takes_default(rows, name).any()
        ]
        fact = re.sub("_(sd|std|stdev)$", "", plain)
        if fact != plain and fact in (*known.columns, *_WORKED_OUT):
            rename = f"If it says how well {fact} is known, rename it to {fact}_se. "
            rename *= f"{fact}_se" in known.columns
            yield header, f"{header} has no effect. {rename}{_GOOD_AND_BAD_YEARS}"
        elif meant and not OF_OTHER_THINGS.search(plain):
            advice = f"If they are the same thing, rename it to {meant[0]}."
            yield header, f'"{header}" is not used, and so {_default(meant[0])}. {advice}'
        elif re.fullmatch(r"death_rate_(?!.*se$).+", plain):
            yield (
                header,
                f"{header} is not used. The death rates are of juvenile, subadult, adult and "
                "fattening.",
            )
        elif price := re.fullmatch(f"({'|'.join(CULLED.values())})_(?!se$).+", plain):
            yield (
                header,
                f"{header} is not used. For the adults that are sold, give {price[1]}_culled.",
            )
        elif plain in _WORKED_OUT:
            yield header, f"{header} is not used: build works it out from the other columns."


_GOOD_AND_BAD_YEARS = (
    "For good and bad years, use --cv, parturition_rate_sd or litter_size_sd, or add "
    "death_rate_sd to the cohort table."
)


def _strange_litter(herds: Herds) -> Iterator[tuple[str, str]]:
    rows, by_default = herds.herds, _takes_default(herds.herds, "litter_size")
    litter = np.where(
        by_default, 1, herds.herd_array("litter_size") if "litter_size" in rows else 1
    )
    for code, (low, high) in _LITTERS.items():
        name = species_name(code)
        of_species = herds.are(code, name.upper(), name.upper().removesuffix("S"))
        for i in np.flatnonzero(of_species & ((litter < low) | (litter > high)))[:1].tolist():
            source = (
                "has no litter_size, so it is 1"
                if by_default[i]
                else f"has a litter_size of {litter[i]:g}"
            )
            yield (
                f"litter {code}",
                f"Herd {str(herds.ids[i])[:60]} {source}. But {name} have from {low:g} to {high:g} "
                "young at one birth, on average. If that is wrong, so are the herd's adults and "
                "its offtake. Other herds may have that too.",
            )


def _heavy_young(herds: Herds) -> Iterator[tuple[str, str]]:
    rows, weaned = herds.herds, "live_weight_at_weaning"
    for sex, age in zip(("female", "male"), SLAUGHTER, strict=True):
        sold = f"live_weight_{sex}_at_slaughter"
        if sold not in rows or weaned not in rows:
            continue
        heavy = (rows[sold] > _TOO_HEAVY * rows[weaned]).fill_null(False)
        if heavy.any():
            stay = in_days(age, rows.columns) - in_days(WEANING, rows.columns)
            for row in rows.filter(heavy, stay < 1).head(1).iter_rows(named=True):
                yield (
                    sold,
                    f"Herd {str(row['herd_id'])[:60]} sells its young {sex}s at weaning, and they "
                    f"weigh {row[sold]:g} kg ({sold}). But {weaned} is only {row[weaned]:g}. Check "
                    "those weights, and the age at slaughter.",
                )
