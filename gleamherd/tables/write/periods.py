"""The periods of pandas as text, without pandas. It stores each as a count from 1970."""

import re

import numpy as np
import polars as pl

_DAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
#: NumPy's unit for each of pandas' names, both today's and the earlier ones.
_UNITS = {"Y": "Y", "A": "Y", "M": "M", "D": "D", "h": "h", "H": "h", "min": "m", "T": "m"}
_UNITS |= {"s": "s", "S": "s", "ms": "ms", "L": "ms", "us": "us", "U": "us", "ns": "ns", "N": "ns"}


def period_text(counts: pl.Series, frequency: str) -> pl.Series | None:
    """Such as 2020-03 or 2020Q1, as pandas shows them. None for an unknown frequency."""
    kind, _, end = re.sub(r"^\d+", "", frequency).partition("-")
    count = counts.fill_null(0).to_numpy()
    if kind == "Q":
        texts = _dates(count // 4, "Y") + "Q" + pl.Series(count % 4 + 1).cast(pl.String)
    elif kind == "W" and end in _DAYS:
        last = 7 * count + _DAYS.index(end) - 4
        texts = _dates(last - 6, "D") + "/" + _dates(last, "D")
    elif kind == "B":  # Working days. 1970 began on a Thursday.
        texts = _dates((count + 3) // 5 * 7 + (count + 3) % 5 - 3, "D")
    elif kind in _UNITS:
        texts = _dates(count, _UNITS[kind]).str.replace("T", " ")
        if _UNITS[kind] == "h":
            texts += ":00"
    else:
        return None
    return texts.set(counts.is_null(), None)


def _dates(count: np.ndarray, unit: str) -> pl.Series:
    return pl.Series(np.datetime_as_string(count.astype(f"datetime64[{unit}]")), dtype=pl.String)
