import re
from datetime import date

import pytest

from tests.support.spreadsheets import folder, read, workbook


def typed(text: str) -> object:
    if re.fullmatch(r"0|[1-9]\d*(\.\d+)?|0\.\d+", text):
        return float(text)
    return date.fromisoformat(text) if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else text or None


@pytest.fixture(params=["xlsx", "csv"])
def reading(request, tmp_path):
    """Rows are given with " / " between them, and their cells with "|"."""

    def saved_and_read(*answers: str, **sheets: str):
        rows = {name: [row.split("|") for row in text.split(" / ")] for name, text in sheets.items()}
        if request.param == "csv":
            path = folder(tmp_path, **{name: "\n".join(map(";".join, each)) for name, each in rows.items()})
        else:
            cells = {name: [list(map(typed, row)) for row in each] for name, each in rows.items()}
            path = workbook(tmp_path / "book.xlsx", **cells)
        return read(path, answers=answers, start="2027-03-01 06:00", time_unit="minute")

    return saved_and_read
