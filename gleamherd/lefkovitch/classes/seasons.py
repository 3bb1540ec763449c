"""Rates that change within a year: the long run of a year that repeats (Caswell 2001, ch. 13)."""

from dataclasses import fields
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import elementwise

from gleamherd.errors import warn
from gleamherd.lefkovitch.classes.bare import (
    MATRIX_STATUSES,
    TIE,
    dominant_vectors,
    spectral_radius,
)
from gleamherd.lefkovitch.classes.naming import name_herds
from gleamherd.lefkovitch.classes.offtake import HIGHEST_FACTOR, with_offtake_factor
from gleamherd.lefkovitch.classes.table import ClassBatch, class_labels
from gleamherd.lefkovitch.factors import OFFTAKE_STATUSES
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.eigen import StableState
from gleamherd.runtime.arrays import Floats, Ints
from gleamherd.tables.building import labelled, number_columns

#: In the `growth` table, whether a row's herd has other sets of rates too.
HAS_SEVERAL_SETS = pl.len().over("herd_id") > 1
_OK, _PERIODIC, _NO_STEADY_STATE = map(MATRIX_STATUSES.index, ("ok", "periodic", "no_steady_state"))


class _Year(NamedTuple):
    """For each set of rates: its herd, its place among that herd's sets, and its steps."""

    herd: Ints
    place: Ints
    steps: Ints

    @property
    def firsts(self) -> Ints:
        return np.flatnonzero(self.place == 0)

    @property
    def length(self) -> int:
        return int(self.steps[self.herd == 0].sum())


def analyse_cycle(
    batch: ClassBatch, by_set: StableState, steps_per_year: int, target_growth: float
) -> tuple[dict[str, pl.DataFrame], Floats]:
    """The tables `cycle` and `cycle_structure`, and each herd's structure as the year starts."""
    start, cycle = batch.keys["from_step"].to_numpy(), batch.cycle
    herd = np.cumsum(start == 1) - 1
    following = np.where(np.roll(start, -1) == 1, steps_per_year + 1, np.roll(start, -1))
    year = _Year(herd, np.arange(len(herd)) - np.flatnonzero(start == 1)[herd], following - start)
    log_rate, structure, status = _long_run(cycle, year)

    # One set of rates has a structure even where its year's product leaves that open.
    own = by_set.structure[year.firsts]
    settled = (np.bincount(herd) == 1) & (status == _NO_STEADY_STATE) & ~np.isnan(own[:, 0])
    structure[settled], status[settled] = own[settled], _PERIODIC

    factor, reached, log_at_factor = _offtake_factor(cycle.female_part(), year, target_growth)
    with np.errstate(over="ignore"):
        growth = {"lambda": np.exp(log_rate), "growth_rate_herd": np.expm1(log_rate)}
        at_factor = {"growth_rate_at_factor": np.expm1(log_at_factor)}
    herds = batch.keys.select("herd_id")[year.firsts]
    table = herds.with_columns(
        *number_columns(growth | {"female_share": structure[:, : cycle.females].sum(axis=1)}),
        pl.Series("status", MATRIX_STATUSES).gather(status),
        *number_columns({"offtake_factor": factor}),
        pl.Series("offtake_status", OFFTAKE_STATUSES).gather(reached),
        *number_columns(at_factor),
    )
    shares = labelled({"stable_share": structure}, herds, class_labels(cycle))
    return {"cycle": table, "cycle_structure": shares}, structure


def warn_of_outlived_seasons(batches: list[ClassBatch], years: int, steps_per_year: int) -> None:
    """Warn if a projection goes on with one season's rates after the table's last year."""
    step = pl.col("from_step")
    herds = (
        pl.concat(batch.keys.with_columns(changes=_changes(batch.cycle)) for batch in batches)
        .group_by("herd_id")
        .agg(step.max(), varies=(pl.col("changes") & ((step - 1) % steps_per_year > 0)).any())
        .filter("varies", step <= (years - 1) * steps_per_year)
        .sort("herd_id")
    )
    if herds.is_empty():
        return
    last = herds["from_step"][0]
    advice = "For seasons that come back every year, use --repeat (in Python, repeat=True)."
    if last > steps_per_year:
        advice = "Give rates for every year, or give one year's and use --repeat."
    message = (
        f"The rates of {name_herds(herds['herd_id'])} vary within a year, but the projection goes "
        f"on after the table's last year. It keeps the rates of step {last} to the end, with no "
        f"more seasons. {advice}"
    )
    warn(message)


def warn_of_long_classes(batches: list[ClassBatch], steps: int, *, repeat: bool) -> None:
    """Warn if rates change within a class's length, in a year that repeats or in `steps` steps.

    The same share of a class moves on in each step, which is right only while its ages are stable.
    """
    step, share = pl.col("from_step"), pl.col("g")
    length = (pl.col("cellmax") - pl.col("cellmin") + 1).fill_null((1 / share).ceil())
    found = []
    for batch in batches:
        sets = batch.keys.filter(_changes(batch.cycle) | (batch.keys["from_step"] == 1))
        shortest = (
            sets.filter(pl.lit(repeat) | (step <= steps))
            .group_by("herd_id")
            .agg(lasts=step.diff().min())
        )
        classes = batch.parameters.filter(share > 0, share < 1, pl.col("class") > 0)
        found.append(
            classes.select("herd_id", "sex", "class", length=length)
            .join(shortest.drop_nulls(), on="herd_id")
            .filter(pl.lit(repeat) | (pl.col("lasts") <= pl.col("length")))
        )
    long = pl.concat(found).sort("herd_id", "sex", "class")
    if long.is_empty():
        return
    sex, number, count = long["sex", "class", "length"].row(0)
    message = (
        f"The rates of {name_herds(long['herd_id'])} change within the "
        f"length of a class: {sex} class {number} lasts {count:,.0f} steps. A class does not keep "
        "its animals' ages, so some move on after one step and meet the rates of older animals. "
        "The growth and the offtake can then be far wrong. Split each such class into classes "
        "of one step (class_steps 1). The last class can stay open."
    )
    warn(message)


def say_several_sets(growth: pl.DataFrame, steps_per_year: int) -> str:
    """What a reader of `growth` must know if a herd has several sets of rates; else nothing."""
    several = growth.filter(HAS_SEVERAL_SETS)
    if several.is_empty():
        return ""
    count, total = several["herd_id"].n_unique(), growth["herd_id"].n_unique()
    who = f"{count:,} of the {total:,} herds" if total > 1 else "The herd"
    text = (
        f"{who} {'has' if count == 1 else 'have'} several sets of rates. Each λ is that of one "
        "step at one set, and does not give the long run."
    )
    if (several["from_step"] <= steps_per_year).all():
        text += " If they are the seasons of every year, --repeat gives the yearly growth."
    return text


def as_shown(growth: pl.DataFrame) -> pl.DataFrame:
    """The `growth` table as it is shown: of a herd with several sets of rates, only each λ."""
    long_run = pl.exclude("herd_id", "from_step", "lambda")
    if growth.select(HAS_SEVERAL_SETS.all()).item():
        return growth.drop(growth.select(long_run).columns)
    return growth.with_columns(pl.when(~HAS_SEVERAL_SETS).then(long_run))


def _changes(cycle: LifeCycle) -> pl.Series:
    """Whether each set of rates differs from the one before it."""
    rates = np.hstack([getattr(cycle, f.name).reshape(len(cycle.death), -1) for f in fields(cycle)])
    return pl.Series((rates != np.roll(rates, 1, axis=0)).any(axis=1))


def _long_run(cycle: LifeCycle, year: _Year) -> tuple[Floats, Floats, Ints]:
    """The logarithm of the year's λ, the structure at its start, and the index of the status."""
    product, log_scale = _product(cycle.matrix(), year)
    k = cycle.females
    root, females, _, status = dominant_vectors(product[:, :k, :k])
    with np.errstate(divide="ignore"):
        log_rate = np.log(root) + log_scale
        log_stay = np.add.reduceat(np.log(cycle.stay) * year.steps[:, None], year.firsts)
    # A class that keeps up with the herd without any births would come to be all of it.
    outlasts = log_stay >= log_rate[:, None] - TIE
    sons = np.matvec(product[:, k:, :k], np.nan_to_num(females))
    has_sons = sons.any(axis=1)
    steady = (status != _NO_STEADY_STATE) & ~outlasts[:, :k].any(axis=1)
    steady &= ~(has_sons & outlasts[:, k:].any(axis=1))

    males, some = np.zeros_like(sons), steady & has_sons
    margin = root[some, None, None] * np.eye(sons.shape[1]) - product[some, k:, k:]
    males[some] = np.linalg.solve(margin, sons[some, :, None])[..., 0].clip(0)
    stock = np.where(steady[:, None], np.hstack([females, males]), np.nan)
    # A class may be empty whenever the year starts, so a reducible product is nothing unusual.
    status = np.where(steady, np.where(status == _PERIODIC, _PERIODIC, _OK), _NO_STEADY_STATE)
    return log_rate, stock / stock.sum(axis=1, keepdims=True), status


def _offtake_factor(females: LifeCycle, year: _Year, target: float) -> tuple[Floats, Ints, Floats]:
    """One φ for all seasons, the index of its status, and the logarithm of the λ that it gives."""
    count = len(year.firsts)

    def log_rate(factor: Floats) -> Floats:
        product, log_scale = _product(
            with_offtake_factor(females, factor[year.herd]).matrix(), year
        )
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(spectral_radius(product)) + log_scale)

    def excess(factor: Floats, herds: Ints) -> Floats:
        """λ over its target, less 1; per step, where it is always finite."""
        every = np.ones(count)
        every[herds] = factor
        return np.asarray(np.expm1((log_rate(every)[herds] - np.log1p(target)) / year.length))

    herds = np.arange(count)
    at_none, at_most = (excess(np.full(count, end), herds) for end in (0, HIGHEST_FACTOR))
    factor = np.where(at_most > 0, HIGHEST_FACTOR, 0)
    if len(within := np.flatnonzero((at_none > 0) & (at_most <= 0))):
        factor[within] = elementwise.find_root(
            excess, (0.0, HIGHEST_FACTOR), args=(within,), tolerances={"xatol": 1e-13}
        ).x
    status = np.where(at_most > 1e-12, 2, at_none < -1e-12)
    return factor, status, log_rate(factor)


def _product(matrices: Floats, year: _Year) -> tuple[Floats, Floats]:
    """Each herd's matrix of a whole year, divided by a scale; and the logarithm of that scale."""
    identity = np.eye(matrices.shape[-1])
    powers, log_powers = np.tile(identity, (len(matrices), 1, 1)), np.zeros(len(matrices))
    for bit in reversed(range(int(year.steps.max()).bit_length())):
        powers, odd = powers @ powers, (year.steps >> bit) % 2 == 1
        powers[odd] = matrices[odd] @ powers[odd]
        powers, log_powers = _scaled(powers, 2 * log_powers)
    product, log_scale = powers[year.firsts], log_powers[year.firsts]
    for place in range(1, year.place.max() + 1):
        sets = np.flatnonzero(year.place == place)
        herds = year.herd[sets]
        product[herds], log_scale[herds] = _scaled(
            powers[sets] @ product[herds], log_powers[sets] + log_scale[herds]
        )
    return product, log_scale


def _scaled(matrices: Floats, log_scale: Floats) -> tuple[Floats, Floats]:
    """With the largest entry near 1, so that many steps cannot overflow. No digit is lost."""
    exponent = np.frexp(matrices.max(axis=(1, 2)))[1]
    return np.ldexp(matrices, -exponent[:, None, None]), log_scale + exponent * np.log(2)
