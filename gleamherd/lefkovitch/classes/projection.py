"""Projecting any classes step by step, and summing the steps up."""

from collections import defaultdict

import numpy as np
import polars as pl

from gleamherd.lefkovitch.classes.options import By, Per
from gleamherd.lefkovitch.classes.schemas import PROJECTION_STATUSES
from gleamherd.lefkovitch.classes.table import ClassBatch, class_labels, with_class_zero
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.projection import advance, count_flows
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.building import labelled


def step_flows(cycle: LifeCycle, stock: Floats) -> tuple[Floats, dict[str, Floats]]:
    """The stock after one step, and the step's heads by class, class 0 among them."""
    end, flows = advance(cycle, stock, 1).end, count_flows(cycle, stock)
    flows.offtake[:, cycle.last_classes] += flows.finished
    return end, {
        "stock_start": with_class_zero(cycle, stock, 0),
        "births_heads": with_class_zero(cycle, np.zeros_like(stock), flows.births),
        "deaths_heads": with_class_zero(cycle, flows.deaths, flows.newborn_deaths),
        "offtake_heads": with_class_zero(cycle, flows.offtake, flows.newborn_offtake),
        "stock_end": with_class_zero(cycle, end, 0),
    }


def project_classes(
    batch: ClassBatch, stable_stock: Floats, years: int, steps_per_year: int, *, repeat: bool
) -> pl.DataFrame:
    """The projection table. A herd with no heads starts from its row of `stable_stock`."""
    from_step = batch.keys["from_step"].to_numpy()
    in_force = np.flatnonzero(from_step == 1)
    herds = batch.keys.select("herd_id")[in_force]
    herd_of = np.cumsum(from_step == 1) - 1
    stock = np.where(np.isnan(batch.heads[in_force]), stable_stock, batch.heads[in_force])
    steps, changing = np.arange(1, years * steps_per_year + 1), set(from_step.tolist())
    cycle, by_step = batch.cycle, defaultdict(list)
    with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
        for step in (steps - 1) % steps_per_year + 1 if repeat else steps:
            if step in changing:
                starting = np.flatnonzero(from_step == step)
                in_force[herd_of[starting]] = starting
                cycle = batch.cycle.take(in_force)
            stock, flows = step_flows(cycle, stock)
            for name, values in flows.items():
                by_step[name].append(values)
    times = pl.DataFrame({"year": (steps - 1) // steps_per_year + 1, "step": steps})
    arrays = {name: np.stack(values, axis=1) for name, values in by_step.items()}
    return labelled(arrays, herds, times, class_labels(cycle, newborns=True))


def summarise(projection: pl.DataFrame, steps_per_year: int, per: Per, by: By) -> pl.DataFrame:
    """Sums and rates for each step, year or whole projection, of each herd, sex or class."""

    def total(name: str) -> pl.Expr:
        return pl.when(~pl.col(name).has_nulls()).then(pl.col(name).sum())

    pooled = {"herd": ["sex", "class"], "sex": ["class"], "class": []}[by]
    keys = ["herd_id", "period", "sex", "class"]
    flows = "births_heads", "deaths_heads", "offtake_heads"
    start, end, years = pl.col("stock_start"), pl.col("stock_end"), pl.col("years")
    production = {"stock_change": end - start, "production": pl.col("offtake_heads") + end - start}
    heads = {"deaths": pl.col("deaths_heads"), "offtake": pl.col("offtake_heads"), **production}
    summary = (
        projection.with_columns(
            *(pl.lit(None, projection.schema[name]).alias(name) for name in pooled),
            period=pl.lit(1, pl.Int64) if per == "whole" else pl.col(per),
        )
        .group_by(*keys, "step", maintain_order=True)
        .agg(map(total, ("stock_start", *flows, "stock_end")))
        .group_by(keys, maintain_order=True)
        .agg(
            start.first(),
            *map(total, flows),
            end.last(),
            stock_mean=(total("stock_start") + total("stock_end")) / (2 * pl.len()),
            years=pl.len() / steps_per_year,
        )
        .with_columns(
            multiplication_rate=(end / start) ** (1 / years),
            **{f"{name}_heads": value for name, value in production.items()},
            **{f"{name}_per_head": v / (pl.col("stock_mean") * years) for name, v in heads.items()},
        )
    )
    numbers = pl.selectors.float() - pl.selectors.by_name("herd_id")
    # Finite classes can still have an infinite sum, and a rate over that would be 0.
    counted = pl.sum_horizontal(*flows, pl.col("stock_mean") * years, ignore_nulls=False)
    sound, rates = counted.is_finite().fill_null(False), pl.selectors.ends_with("_per_head")
    started = ~(start.is_null() & (pl.col("period") == 1)).any().over("herd_id")
    status = pl.when(sound).then(0).when(~started).then(1).otherwise(2)
    return (
        summary.with_columns(
            pl.when(sound).then(rates), status=pl.lit(pl.Series(PROJECTION_STATUSES)).gather(status)
        )
        .drop("years")
        .with_columns(pl.when(numbers.is_finite()).then(numbers))
    )
