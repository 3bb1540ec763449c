"""A made-up island, to try the examples on."""

import numpy as np
import polars as pl

# The codes of Tasmania's bioregions, so that the thylacine model runs here. The places are made up.
_CENTRES = {
    "KIN": (-0.65, 0.7),
    "TNS": (-0.05, 0.65),
    "FUR": (0.7, 0.8),
    "BEN": (0.55, 0.45),
    "TNM": (0.3, 0.25),
    "TCH": (-0.1, 0.1),
    "TW": (-0.6, -0.15),
    "TSE": (0.6, -0.2),
    "TSR": (0.05, -0.6),
}


def made_up_island(cells: int = 800) -> pl.DataFrame:
    """About so many cells of 0.1°, with a bay, `bioregion` and `habitat_suitability`."""
    side = round((cells / 0.545) ** 0.5)
    row, column = np.divmod(np.arange(side**2), side)
    x, y = 2 * (column + 0.5) / side - 1, 1 - 2 * (row + 0.5) / side
    angle = np.arctan2(y, x)
    coast = 0.85 + 0.1 * np.sin(3 * angle) + 0.05 * np.cos(7 * angle)
    land = (np.hypot(x, y) < coast) & ~((np.abs(x - 0.3) < 0.07) & (y < -0.3))
    centres = np.array(list(_CENTRES.values()))
    nearest = np.hypot(x[:, None] - centres[:, 0], y[:, None] - centres[:, 1]).argmin(axis=1)
    suitability = 0.45 + 0.25 * x + 0.15 * y + 0.2 * np.sin(6 * x + 1) * np.cos(5 * y)
    table = pl.DataFrame(
        {
            "longitude": np.round(-140 + 0.1 * (column - side // 2), 1),
            "latitude": np.round(-42 - 0.1 * (row - side // 2), 1),
            "bioregion": np.take(list(_CENTRES), nearest),
            "habitat_suitability": suitability.clip(0, 1).round(3),
        }
    )
    return table.filter(land).with_row_index("cell", 1).cast({"cell": pl.Int64})


def made_up_pasture() -> pl.DataFrame:
    """Twelve by twelve cells of 5 km, with `grazing` in heads, and herds of two kinds."""
    row, column = np.divmod(np.arange(144), 12)
    return pl.DataFrame(
        {
            "cell": np.arange(1, 145),
            "x": 5000 * column,
            "y": 5000 * (11 - row),
            "region": np.where(column < 6, "West", "East"),
            "herd_id": np.where(column < 6, "growing", "harvested"),
            "grazing": np.round(260 + 14 * column + 90 * np.sin(row / 2)).astype(np.int64),
        }
    )
