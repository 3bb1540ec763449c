"""A workbook to fill in: example tables, and a last sheet that explains their columns."""

import datetime
import io
import math
from collections.abc import Mapping

import polars as pl

from gleamherd.tables.contract import Contract
from gleamherd.tables.options import GUIDE_SHEET
from gleamherd.tables.write.writers import check_fits

_GUIDE = "Sheet", "Column", "Unit", "Needed", "Allowed values", "Meaning"
_GUIDE_WIDTHS = 12, 34, 12, 10, 30, 90


def template(sheets: Mapping[str, tuple[pl.DataFrame, Contract]]) -> bytes:
    """The same tables give the same bytes."""
    check_fits("xlsx", 0)
    import xlsxwriter

    content, guide = io.BytesIO(), []
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        heading = book.add_format({"bold": True, "bottom": 1})
        for name, (table, contract) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, table.columns, heading)
            for i, row in enumerate(table.iter_rows(), 1):
                sheet.write_row(i, 0, ["open" if cell == math.inf else cell for cell in row])
            sheet.freeze_panes(1, 1)
            sheet.autofit()
            guide += [(name, *_explained(column, contract)) for column in table.columns]
            guide += [(name, *_explained(c, contract)) for c in contract.columns if c not in table]
        sheet = book.add_worksheet(GUIDE_SHEET)
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        sheet.write_row(0, 0, _GUIDE, heading)
        for i, row in enumerate(guide, 1):
            sheet.write_row(i, 0, row, wrapped)
        for i, width in enumerate(_GUIDE_WIDTHS):
            sheet.set_column(i, i, width)
        sheet.freeze_panes(1, 0)
    return content.getvalue()


def _explained(name: str, contract: Contract) -> tuple[str, ...]:
    if name == "species_short":
        meaning = (
            "CTL cattle, BFL buffalo, SHP sheep, GTS goats, PGS pigs, CHK chickens, CML camels."
        )
        return name, "", "no", "", meaning
    if (column := contract.columns.get(name)) is None:
        return name, "", "no", "", "A column of your own. It comes back with the results."
    needed = "yes" if column.required else "one unit" if name.startswith("age_") else "no"
    if "breeding_females" in contract.columns and name in ("herd_size_total", "breeding_females"):
        needed = "one of two"
    return name, column.unit or "", needed, column.range, column.description.replace("`", "")
