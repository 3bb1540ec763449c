from pathlib import Path

import openpyxl
import polars as pl

CASES = Path(__file__).parents[1] / "data" / "cases"


def rows_of(table):
    return [table.columns, *map(list, table.rows())]


def workbook(path, edit=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows_of(rows) if isinstance(rows, pl.DataFrame) else rows:
            sheet.append(row)
    edit(book)
    book.save(path)
    return path


def text_file(path, rows):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def saved(folder, format, name, rows):
    """The rows as a CSV file or as a workbook."""
    path = folder / f"{name}.{format}"
    return text_file(path, rows) if format == "csv" else workbook(path, s=rows)
