"""Writing tables as an xlsx workbook."""

from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path

from contracts_engine.formats.files import encoded, replacing
from contracts_engine.support import limits

CELL_CHARACTERS = 32_767
Rows = Sequence[Sequence[object]]


def is_xlsx(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm")


def write_workbook(path: Path, tables: Mapping[str, Rows]) -> None:
    """Write each table to a sheet. Text is written as text, never as a formula or a link."""
    import xlsxwriter

    with replacing(path) as draft:
        buffer = BytesIO()
        with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
            bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
            for name, rows in tables.items():
                limits.within(len(rows), 2**20, f"rows in the sheet {name!r}")
                sheet = book.add_worksheet(name)
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(rows[0]) - 1, 16, text)
                for r, row in enumerate(rows):
                    for c, value in enumerate(row):
                        if isinstance(value, int | float) and value < 10**15:
                            sheet.write_number(r, c, value)
                        elif value not in ("", None):
                            limits.within(
                                len(encoded(str(value), "utf-16-le")) // 2,
                                CELL_CHARACTERS,
                                "characters in a cell",
                            )
                            sheet.write_string(r, c, str(value), None if r else bold)
        draft.write_bytes(buffer.getvalue())
