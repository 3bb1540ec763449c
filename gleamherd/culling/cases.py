"""What is compared: each taxon's base rates and each strategy's curve, given or bundled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from gleamherd.culling.ages import AgeClasses, rows_by_class, rows_for
from gleamherd.culling.curves import Curves, read_curves
from gleamherd.culling.schemas import LitterTable, MortalityTable
from gleamherd.errors import InputError, did_you_mean, printable
from gleamherd.lefkovitch.classes.schemas import SEXES
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.building import crossed
from gleamherd.tables.checks import repeats
from gleamherd.tables.examples import bundled
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import refuse
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import read_table

Names = str | Sequence[str] | None
Item = TypeVar("Item")


class Taxon(NamedTuple):
    """Base rates. `mortality` is ``(sexes, classes)``."""

    mortality: Floats
    litter_mean: float
    litter_sd: float


@dataclass(frozen=True)
class Cases:
    """Every taxon under every strategy. Arrays have them in this order, taxon by taxon."""

    ages: AgeClasses
    taxa: dict[str, Taxon]
    curves: Curves

    @property
    def labels(self) -> pl.DataFrame:
        """Taxon and strategy of each case."""
        taxa, strategies = list(self.taxa), list(self.curves)
        return crossed(pl.DataFrame({"taxon": taxa}), pl.DataFrame({"strategy": strategies}))

    @property
    def alive(self) -> Floats:
        """Each case's curve, in per cent."""
        return np.array([curve.alive for curve in self.curves.values()] * len(self.taxa))


def chosen(what: str, known: Mapping[str, Item], names: Names, advice: str = "") -> dict[str, Item]:
    """Those that are named, in any letter case; or all."""
    if not names:
        return dict(known)
    spellings, picked = {name.casefold(): name for name in known}, {}
    for typed in [names] if isinstance(names, str) else names:
        name = typed if typed in known else spellings.get(str(typed).strip().casefold())
        if name is None:
            message = f"There is no {what} {typed}, only {', '.join(list(known)[:30])}."
            raise InputError(printable(message + (did_you_mean(typed, known) or advice)))
        picked[name] = known[name]
    return picked


def gather_curves(
    table: TableLike | None,
    sites: Curves,
    names: Names,
    ages: AgeClasses,
    options: ReadOptions | None,
) -> Curves:
    """The named strategies, of the user's and the bundled ones. By default, the user's if any."""
    own = {} if table is None else read_curves(table, ages, options)
    if both := [name for name in own if name in sites]:
        raise InputError(printable(f"{both[0]} has both a curve and mandibles. Rename one."))
    own |= sites
    if own and not (names and ages.are_paynes):
        return chosen("strategy", own, names)
    every = read_curves(_bundled("survivorship", ages), ages, None) | own
    return chosen("strategy", every, names, " One of your own needs its curve or its mandibles.")


def read_taxa(
    mortality: TableLike | None,
    litter_size: TableLike | None,
    names: Names,
    ages: AgeClasses,
    options: ReadOptions | None,
) -> dict[str, Taxon]:
    """The named taxa; by default those of the user's tables, or else goat and sheep."""
    if mortality is None:
        deaths = read_table(_bundled("mortality", ages), "mortality", MortalityTable, None)
    else:
        deaths = read_table(mortality, "mortality", MortalityTable, options)
    if litter_size is None:
        litters = read_table(bundled("litter_size.csv"), "litter_size", LitterTable, None)
    else:
        litters = read_table(litter_size, "litter_size", LitterTable, options)
    # The tables may write a taxon in different letter cases.
    written = pl.concat([deaths.rows["taxon"], litters.rows["taxon"]])
    same = pl.col("taxon").str.to_lowercase().replace({n.lower(): n for n in written.reverse()})
    deaths, litters = (
        replace(each, rows=each.rows.with_columns(same)) for each in (deaths, litters)
    )
    refuse(repeats(litters.rows, ["taxon"], litters.origin, "taxon", "this taxon"))
    leading = litters if mortality is None and litter_size is not None else deaths
    taxa = list(chosen("taxon", dict.fromkeys(leading.rows["taxon"]), names))
    wanted = crossed(pl.DataFrame({"taxon": taxa}), pl.DataFrame({"sex": SEXES}))
    rates = rows_by_class(deaths, wanted, ages)["mortality"].to_numpy().reshape(len(taxa), 2, -1)
    sizes = rows_for(litters, pl.DataFrame({"taxon": taxa})).select("mean", "sd").rows()
    return {name: Taxon(rates[i], *sizes[i]) for i, name in enumerate(taxa)}


def _bundled(name: str, ages: AgeClasses) -> TableLike:
    if not ages.are_paynes:
        raise InputError(f"The bundled {name} is for Payne's classes. Give your own for yours.")
    return bundled(f"{name}.csv")
