"""What the reruns of a spatial model's kept samples say, and how that compares with a record."""

import numpy as np
import polars as pl

from gleamherd.calibration.weighted import summarised
from gleamherd.runtime.arrays import Floats
from gleamherd.spatial.measures import Gathered, extirpation_year, with_total
from gleamherd.spatial.runs import Scene
from gleamherd.tables.building import labelled
from gleamherd.tables.checks import repeats
from gleamherd.tables.contract import ad_hoc, field
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error, refuse
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import read_table


def read_record(table: TableLike, scene: Scene, options: ReadOptions | None) -> Floats:
    """``(the total and the regions, years)``, with NaN for what is not recorded."""
    names = ["total", *filter(None, scene.regions)]
    year = {"year": (int, field("", whole=True, ge=scene.years[0], le=scene.years[-1]))}
    columns = {name: (float | None, field("", nullable=True)) for name in names}
    read = read_table(table, "record", ad_hoc("record", columns | year), options)
    refuse(repeats(read.rows, ["year"], read.origin, "year", "this year"))
    record = np.full((len(names), len(scene.years)), np.nan)
    record[:, read.rows["year"].to_numpy() - scene.years[0]] = read.rows[names].to_numpy().T
    if np.isnan(record).all():
        finding = f"it has no values in any of the columns {', '.join(names[:20])}."
        raise file_error(read.origin.name, "must have values", finding)
    if len(names) > 1:
        record[0] = np.where(np.isnan(record[0]), record[1:].sum(axis=0), record[0])
    return record


def series_tables(found: Gathered, scene: Scene, weights: Floats) -> dict[str, pl.DataFrame]:
    """The weighted `series` and `regional_totals`."""
    series, totals, years = [], [], pl.DataFrame({"year": scene.years})
    for name, values in found.series.items():
        values = with_total(values, scene)
        labels = _labels(name, scene).head(values.shape[1])
        series.append(labelled(summarised(values, weights), labels, years))
        if name == "abundance":
            lost = np.nan_to_num(extirpation_year(values, scene.years), nan=scene.years[-1] + 1)
            totals.append(labelled(summarised(lost, weights), _labels("extirpation_year", scene)))
        elif name != "occupied_cells":
            totals.append(labelled(summarised(values.sum(axis=2), weights), labels))
    return {"series": pl.concat(series), "regional_totals": pl.concat(totals)}


def comparison(
    found: Gathered, scene: Scene, weights: Floats, record: Floats, name: str
) -> pl.DataFrame:
    """Each recorded value beside the ensemble's, and their sums over the recorded years."""
    values = with_total(found.series[name], scene)
    record = record[: values.shape[1]]
    known = ~np.isnan(record)
    values = np.concatenate([values, (values * known).sum(axis=2, keepdims=True)], axis=2)
    sums = np.where(known.any(axis=1), np.nansum(record, axis=1), np.nan)
    arrays = {"observed": np.column_stack([record, sums])} | summarised(values, weights)
    years = pl.DataFrame({"year": [*scene.years, None]})
    table = labelled(arrays, _labels(name, scene).head(len(record)), years).drop_nulls("observed")
    return table.with_columns(inside=pl.col("observed").is_between("q05", "q95"))


def _labels(name: str, scene: Scene) -> pl.DataFrame:
    regions = pl.Series([None, *filter(None, scene.regions)], dtype=pl.String)
    return pl.DataFrame({"result": name, "region": regions})
