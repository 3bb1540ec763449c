"""The species in words."""

from gleamherd.tables.display import cell_text

_NAMES = {
    "CTL": "cattle",
    "BFL": "buffalo",
    "SHP": "sheep",
    "GTS": "goats",
    "PGS": "pigs",
    "CHK": "chickens",
    "CML": "camels",
}


def species_name(code: object) -> str:
    """Such as "goats" for GTS. A code that is not FAO's stays as it is."""
    if code is None:
        return "animals"
    return _NAMES.get(str(code).strip().upper()) or cell_text(str(code), "")
