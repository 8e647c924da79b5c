"""Excel calls a workbook damaged if a cell holds more than 32,767 characters."""

import openpyxl
import pytest

from cpsched import Problem, read
from cpsched.sheets.cells.workbooks import Page, Workbook, workbook_bytes


def longest_cell(path):
    """In Excel's count, where a character outside the basic plane is two."""
    cells = (cell for sheet in openpyxl.load_workbook(path) for row in sheet.values for cell in row)
    return max(len(str(cell).encode("utf-16-le")) // 2 for cell in cells)


@pytest.mark.parametrize(
    "text", ["x" * 32_768, "😀" * 16_384, "a" + " " * 70_000 + "b", "(long text 1)"], ids=lambda text: text[:2]
)
def test_a_long_text_comes_back_whole(text, tmp_path):
    (path := tmp_path / "book.xlsx").write_bytes(workbook_bytes([Page("Data", [("A", "B"), ("y" * 40_000, text)])]))
    assert longest_cell(path) <= 32_767
    book = Workbook(path.read_bytes())
    assert book.names == ["Data"]
    assert book.sheet("Data").rows[1][1] == ["y" * 40_000, text]


def test_the_longest_text_that_fits_stays_in_its_cell(tmp_path):
    (path := tmp_path / "book.xlsx").write_bytes(workbook_bytes([Page("Data", [("A",), ("x" * 32_767,)])]))
    assert openpyxl.load_workbook(path).sheetnames == ["Data"]


def test_a_table_for_a_long_list_of_machines(tmp_path):
    names = [f"{'press ' * 30}{number}" for number in range(400)]
    problem = Problem(
        version=1,
        machines=[{"id": name} for name in names],
        jobs=[{"id": "A", "processing": 1}, {"id": "B", "processing": 2}],
        setups=[{"on": names[1:], "keys": ["A", "B"], "times": [[0, 3], [4, 0]]}],
    )
    problem.write(tmp_path / "plant.xlsx")
    assert longest_cell(tmp_path / "plant.xlsx") <= 32_767
    assert read(tmp_path / "plant.xlsx").setups == problem.setups


def test_a_long_field_in_csv(tmp_path):
    (path := tmp_path / "orders.csv").write_text(f"Job,Processing,Remarks\nA,1,{'x' * 140_000}\nB,2,\n")
    assert len(read(path, machines=1, on_note=len).jobs) == 2
