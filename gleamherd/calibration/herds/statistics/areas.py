"""Matching a download's areas and species to the herds, and saying what is not used."""

import difflib
from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.herds.statistics.faostat import ISO3, Download
from gleamherd.calibration.herds.statistics.names import (
    letters_of,
    listed,
    looked_up,
    missing_values,
)
from gleamherd.calibration.herds.statistics.year_columns import COLUMN
from gleamherd.errors import InputError, printable, tell, warn
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.contract import plain_name
from gleamherd.tables.ids import text_key
from gleamherd.tables.source import LINE


def counts_of(download: Download, groups: pl.DataFrame, model: HerdModel) -> pl.DataFrame:
    """The counts of the `groups`, under their columns and spelt as there. A note names the rest."""
    name, rows = download.origin.name, download.rows
    species, area = _group_columns(download, groups.columns)
    groups = pl.DataFrame(map(text_key, groups)).drop_nulls().unique(maintain_order=True)
    places = groups[area] if area else rows["Area"].head(1).new_from_index(0, groups.height)
    spelt = {place: place for place in places.reverse()}
    ours = looked_up(rows["Area"], spelt).fill_null(looked_up(rows[ISO3], spelt))
    if area:
        _check_areas(download, groups[area], ours)
    there = set(zip(places, groups[species].str.to_uppercase(), strict=True))
    has_herds = pl.Series([pair in there for pair in zip(ours, rows[SPECIES], strict=True)])
    others = rows.filter(~has_herds & ours.is_not_null())
    if not has_herds.any():
        finding = f"{name} has counts of {listed(others[SPECIES])}, but no herd in its areas has"
        raise InputError(printable(f"{finding} such a {species}."))
    used = rows.with_columns(place=ours).filter(has_herds)
    missing = used.filter(pl.col("value").is_null())
    used = used.drop_nulls("value")
    _check_errors(name, used["quantity"], model)
    left_out = {
        **download.left_out,
        "Areas with no herd": rows.filter(ours.is_null())["Area"].to_list(),
        "Species with no herd": (others[SPECIES] + " in " + others["Area"]).to_list(),
        "Missing values": [missing_values(missing, download.origin)] if missing.height else [],
    }
    _tell(name, used["quantity"], left_out)
    whose = {species: SPECIES} | ({area: "place"} if area else {})
    return used.select("quantity", "year", "value", LINE, COLUMN, **whose)


def _group_columns(download: Download, columns: Sequence[str]) -> tuple[str, str | None]:
    """The column of the species, and that of the area. A download of one area may do without."""
    species = [each for each in columns if plain_name(each) == SPECIES]
    others = [each for each in columns if each not in species]
    areas = download.rows["Area"].unique(maintain_order=True)
    if species and (len(others) == 1 or (not others and len(areas) == 1)):
        return species[0], next(iter(others), None)
    message = (
        f"{download.origin.name} is from FAOSTAT, and has counts for {listed(areas, '; ')}. "
        'Name the column that has each herd\'s country, such as area = "country" in [herds].'
    )
    if len(areas) == 1:
        message += f' Or, if all your herds together are that area, write group = "{SPECIES}".'
    raise InputError(printable(message))


def _check_areas(download: Download, places: pl.Series, matched: pl.Series) -> None:
    """A name that is nearly an area's is never taken for it: Niger is not Nigeria."""
    name, column = download.origin.name, places.name
    spare = download.rows["Area"].filter(matched.is_null()).unique(maintain_order=True).to_list()
    hints = list(_near_names(places.filter(~places.is_in(matched.implode())), spare))
    if not matched.count():
        raise InputError(
            printable(
                f"No Area of {name} is in the herds' column {column}. The download has "
                f"{listed(spare, '; ')}. The herds have {listed(places, '; ')}. Use FAOSTAT's "
                "names, or name another column as the area."
            )
        )
    if download.rows["Area"].filter(matched.is_not_null()).eq("China").any():
        warn(
            f'In {name}, "China" also counts Taiwan, Hong Kong and Macao. If your herds are of '
            'the mainland alone, download "China, mainland" and give them that name.'
        )
    if hints:
        warn(
            f"Some names in the herds' column {column} are not in {name}, but it has similar "
            f"ones: {listed(hints, '; ')}. If they are the same area, use FAOSTAT's name."
        )


def _near_names(places: pl.Series, areas: list[str]) -> Iterator[str]:
    for place in places.unique(maintain_order=True):
        plain = letters_of(place)
        near = [each for each in areas if plain in letters_of(each) or letters_of(each) in plain]
        for area in (near or difflib.get_close_matches(place, areas, cutoff=0.75))[:1]:
            yield f'"{place}" and "{area}"'


def _check_errors(name: str, quantities: pl.Series, model: HerdModel) -> None:
    if lacking := sorted(set(quantities) - model.errors.keys()):
        such = {"herd_size": 'herd_size = "5%"', "offtake": 'offtake = "10%"'}
        raise InputError(
            f"{name} does not say how far its counts may be off, and they are not exact. Give "
            f"their errors under [errors], such as {' and '.join(such[each] for each in lacking)}."
        )


def _tell(name: str, quantities: pl.Series, left_out: Mapping[str, Sequence[object]]) -> None:
    stocks = int((quantities == "herd_size").sum())
    note = f"{name} is read as a FAOSTAT download. Counts of stock: {stocks:,}."
    if slaughter := len(quantities) - stocks:
        note += (
            f" Counts of slaughter: {slaughter:,}. Slaughter is taken as the whole offtake, which "
            "is wrong where live animals are exported or imported."
        )
    tell(printable(note))
    if parts := [f"{kind}: {listed(names, '; ')}." for kind, names in left_out.items() if names]:
        tell(printable(f"Some of {name} is left out. {' '.join(parts)}"))
