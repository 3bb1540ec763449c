"""Age classes, as people type them, and the tables that have a row for each."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from gleamherd.culling.schemas import STAGES, AgeClassTable
from gleamherd.runtime.arrays import Bools, Floats, Ints
from gleamherd.tables.building import crossed
from gleamherd.tables.checks import must_be, repeats
from gleamherd.tables.examples import bundled
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error, refuse, table_problem
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import Table, read_table

_MAX_CLASSES = 100
_BLANKS = {"", "NA", "N/A", "#N/A", "NULL", "?", "-", "INDET", "INDET.", "UNKNOWN"}
# As in 2.0, which is how pandas writes whole numbers among blanks.
_NEEDLESS_ZEROS = re.compile(r"(?<=\d)(\.0+\b|,0+$)")


@dataclass(frozen=True)
class AgeClasses:
    """From young to old. `stage` is a place in `STAGES`."""

    names: list[str]
    months: Floats
    stage: Ints

    @property
    def breeds(self) -> Bools:
        """Which are adult."""
        return np.asarray(self.stage == STAGES.index("adult"))

    @property
    def are_paynes(self) -> bool:
        """Whether they have the names that the published figures use."""
        return self.names == list("ABCDEFGHI")

    @property
    def numbered(self) -> "AgeClasses | None":
        """The same, named 1, 2, 3 and so on; None if their own names have numbers."""
        if any(re.search(r"\d", name) for name in self.names):
            return None
        return replace(self, names=[str(i + 1) for i in range(len(self.names))])

    def places(self, names: pl.Series) -> pl.Series:
        """Where each name stands, in any letter case; null if it is no class."""
        known = {name.upper(): i for i, name in enumerate(self.names)}
        return names.str.to_uppercase().replace_strict(known, default=None, return_dtype=pl.Int64)

    def meant_by(self, typed: str | None) -> list[int] | None:
        """The classes in a text such as ``B-D``, ``BCD`` or ``b/c``; None if one is unknown."""
        known = {name.upper(): i for i, name in enumerate(self.names)}
        text = unicodedata.normalize("NFKC", typed or "").strip().upper()
        if text not in known and all(map(str.isdecimal, known)):
            text = _NEEDLESS_ZEROS.sub("", text)
        if text in known or text in _BLANKS:
            return [known[text]] if text in known else []
        if len(text) > 1000:
            return None
        name = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
        span, gap = r"(?:[-–—−]+|\.\.+|\bTO\b)", r"[\s,;/+&|?()]+|\bOR\b|\bAND\b"
        tokens = rf"(?P<gap>{gap})|(?P<span>{span})|(?P<name>{name})|."
        places: list[int] = []
        spanning, word = False, list[str]()
        for token in re.finditer(tokens, text):
            if token.lastgroup == "name":
                if word and _cannot_follow(word, token[0]):
                    return None
                ends = sorted([places[-1] if spanning else known[token[0]], known[token[0]]])
                places, spanning = [*places, *range(ends[0], ends[1] + 1), known[token[0]]], False
            elif token.lastgroup == "span" and places and not spanning:
                spanning = True
            elif token.lastgroup != "gap":
                return None
            word = [*word, token[0]] if token.lastgroup == "name" else []
        # G+ is G or older.
        older = range(places[-1], len(known)) if places and text.endswith("+") else ()
        meant = sorted({*places, *older})
        # A word such as AGED spells classes by chance, and leaves gaps between them.
        whole = meant and meant == list(range(meant[0], meant[-1] + 1))
        return meant if whole and not spanning else None


def _cannot_follow(word: list[str], name: str) -> bool:
    """Whether names that are run together spell something else: II is not I twice, nor 12 a run."""
    roman = re.fullmatch("[IVX]+", word[-1] + name)
    return name in word or bool(roman) or (word[-1][-1] + name[0]).isdecimal()


def read_age_classes(table: TableLike | None, options: ReadOptions | None) -> AgeClasses:
    """The user's classes, or Payne's."""
    if table is None:
        table, options = bundled("age_classes.csv"), None
    read = read_table(table, "age_classes", AgeClassTable, options)
    rows = read.rows.with_columns(upper=pl.col("age_class").str.to_uppercase())
    stage = rows["stage"].cast(pl.Enum(STAGES)).to_physical().cast(pl.Int64)
    younger = rows.filter(stage < stage.cum_max())
    refuse(
        repeats(rows, ["upper"], read.origin, "age_class", "this class"),
        must_be(younger, read.origin, "stage", "no younger than in the rows above"),
    )
    if stage.n_unique() < len(STAGES) or rows.height > _MAX_CLASSES:
        finding = f"it must have each of {', '.join(STAGES)}, in at most {_MAX_CLASSES} classes."
        raise file_error(read.origin.name, "must have every stage", finding)
    months = rows["length_months"].cast(pl.Float64).to_numpy()
    return AgeClasses(rows["age_class"].to_list(), months, stage.to_numpy())


def rows_by_class(table: Table, wanted: pl.DataFrame, ages: AgeClasses) -> pl.DataFrame:
    """The one row of `table` for each of `wanted` and each age class, in that order."""
    places = ages.places(table.rows["age_class"])
    rule = f"one of {', '.join(ages.names)}"
    refuse(must_be(table.rows.filter(places.is_null()), table.origin, "age_class", rule))
    rows = table.rows.with_columns(age_class=pl.Series(ages.names).gather(places))
    refuse(repeats(rows, [*wanted.columns, "age_class"], table.origin, "age_class", "this class"))
    classes = pl.DataFrame({"age_class": ages.names})
    return rows_for(Table(rows, table.origin), crossed(wanted, classes))


def rows_for(table: Table, wanted: pl.DataFrame) -> pl.DataFrame:
    """The one row of `table` for each of `wanted`, in that order."""
    absent = wanted.join(table.rows, on=wanted.columns, how="anti", maintain_order="left")
    findings = (
        f"it has no row for {', '.join(f'{key} {value}' for key, value in row.items())}."
        for row in absent.head(20).iter_rows(named=True)
    )
    refuse(*(table_problem(table.origin.name, "must be complete", each) for each in findings))
    return wanted.join(table.rows, on=wanted.columns, maintain_order="left")
