"""The landscape, and the results of `spatial`."""

import pandera.polars as pa
import polars as pl

from gleamherd.tables.contract import Id, field, result
from gleamherd.tables.input_model import InputModel
from gleamherd.tables.schemas import Coerced

#: The first pair that a landscape has gives its places.
COORDINATES = ("longitude", "latitude"), ("lon", "lat"), ("x", "y")


class _Placed(Coerced):
    longitude: float | None = field("East of Greenwich.", "degrees", ge=-180, le=360)
    latitude: float | None = field("North of the equator.", "degrees", ge=-90, le=90)
    x: float | None = field("With `y`, in place of those two.", "metres", ge=-1e9, le=1e9)
    y: float | None = field("To the north.", "metres", ge=-1e9, le=1e9)


class LandscapeTable(InputModel, _Placed):
    """One row for each cell, with the place of its centre. Any other column is a layer."""

    _key = ("cell",)

    lon: float | None = field("Short for `longitude`.", "degrees", ge=-180, le=360)
    lat: float | None = field("Short for `latitude`.", "degrees", ge=-90, le=90)
    cell: Id | None = field("Its name; by default its row's number.")

    @pa.dataframe_check(error="each row must have coordinates, and not those of another")
    @classmethod
    def cells_have_their_own_places(cls, data: pa.PolarsData) -> pl.LazyFrame:
        rows = data.lazyframe.collect()
        for pair in COORDINATES:
            if set(pair) <= set(rows.columns):
                return rows.select(~pl.struct(pair).is_duplicated()).lazy()
        return pl.LazyFrame({"passes": [False] * rows.height})

    class Config:
        title = "landscape table"


class _InYear(Coerced):
    replicate: int = field("From 1.", ge=1)
    year: int = field("One of the model's.")
    abundance: int = field("At the moment of the `results` process.", "animals", ge=0)


class Totals(_InYear):
    """Each replicate in each year. Results that your own processes record are further columns."""

    harvested: int = field("In the whole year, with a herd's offtake.", "animals", ge=0)
    occupied_cells: int = field("Those with an animal.", "cells", ge=0)
    bounty: int | None = field("Claimed, in an effort harvest.", "animals", ge=0)
    effort: float | None = field("Of that harvest.", ge=0)
    births: int | None = field("In herds, with their imports.", "animals", ge=0)
    deaths: int | None = field("In herds, by the tables' rates.", "animals", ge=0)
    over_capacity: int | None = field("Removed by a ceiling.", "animals", ge=0)

    class Config:
        title = "spatial totals"


class Regions(Totals):
    """The same by region, without results that are one number a year."""

    region: str = field("Its label.")

    class Config:
        title = "spatial regions"


class Stages(_InYear):
    """Abundance by stage, if it is asked for."""

    stage: str = field("Its name.")

    class Config:
        title = "spatial stages"


class _OfRegion(Coerced):
    region: str = result("Empty for the whole landscape.")


class Outcomes(_OfRegion):
    """What each replicate came to."""

    replicate: int = field("From 1.", ge=1)
    extirpation_year: int = result("The first from which abundance stays 0; empty if it lasts.")
    minimum_abundance: int = field("Over the years.", "animals", ge=0)
    trend: float = result("Sen's slope of abundance.", "animals a year")

    class Config:
        title = "spatial outcomes"


class Summary(_OfRegion):
    """The means of the outcomes."""

    extirpation_probability: float = field("By the last year.", "fraction", ge=0, le=1)
    mean_extirpation_year: float = result("Of the replicates that have one.")
    expected_minimum_abundance: float = field("The mean of the minima.", "animals", ge=0)
    mean_trend: float = result("The mean of the slopes.", "animals a year")

    class Config:
        title = "spatial summary"


class Cells(Coerced):
    """Each cell in each year, as means over the replicates."""

    year: int = field("One of the model's.")
    cell: Id = field("As in the landscape.")
    capacity: float = result("Empty if the model has none.", "animals", ge=0)
    abundance: float = field("As in `totals`.", "animals", ge=0)
    occupancy: float = field("The share of replicates with an animal.", "fraction", ge=0)
    harvested: float = field("As in `totals`.", "animals", ge=0)

    class Config:
        title = "spatial cells"


class Map(_Placed):
    """Each cell, with means over the replicates."""

    cell: Id = field("As in the landscape.")
    region: str = result("Its label, if there are any.")
    first_capacity: float = result("In the first year.", "animals", ge=0)
    last_capacity: float = result("In the last.", "animals", ge=0)
    first_abundance: float = field("In the first year.", "animals", ge=0)
    last_abundance: float = field("In the last.", "animals", ge=0)
    extirpation_probability: float = field("Of being empty at last.", "fraction", ge=0, le=1)
    extirpation_year: float = field("A cell that lasts counts as lost in the year after the last.")

    class Config:
        title = "spatial map"
