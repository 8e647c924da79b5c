"""Sum rows are no orders, and orders with such names are no sums."""

import pytest

from tests.support.spreadsheets import book, of_jobs, read, workbook

HEADER = "Family|Order|Duration / "


@pytest.mark.parametrize(
    "rows",
    [
        "w|A|10 / w|B|25 / r|C|7 / |Gesamt|42",
        "|Total général|42 / w|A|10 / w|B|25 / r|C|7",
        "w|A|10 / w|B|25 / w Total||35 / r|C|7 / r Total||7 / Grand Total||42",
        "w|A|10 / w|B|25 / w|Sous-total|35 / r|C|7 / r|Sous-total|7",
        "w|A|10 / w|B|25 / |w Ergebnis|35 / r|C|7 / |r Ergebnis|7 / |Gesamtergebnis|42",
        "|Subtotal w|35 / w|A|10 / w|B|25 / |Subtotal r|7 / r|C|7",
        "w|A|10 / w|B|25 / r|C|7 / ||42",
        "w|A|10 / w|B|25 / r|C|7 / |Total week 9:|42",
        "w|A|10 / w|B|25 / r|C|7 / |TOTALE|32",  # of the rows that a filter left
        "w|A|0:10:00 / w|B|0:25:00 / r|C|0:07:00 / |Suma|0:42:00",
        "w|A|10 / w|B|25 / |Total w|35 / r|C|7 / |Total r|7 / |Sum of orders|42",
    ],
)
def test_sums_are_left_out(rows, tmp_path):
    problem, notes = book(tmp_path, 1, Orders=HEADER + rows)
    assert (of_jobs(problem, "id"), of_jobs(problem, "processing")) == (["A", "B", "C"], [10, 25, 7])
    assert "(a total)" in notes


def test_orders_keep_their_names(tmp_path):
    rows = "w|Summer|50 / w|Total Care|50 / w|Dim sum|30 / w|Sumac|130 / w|Result|5"
    answers = {"answers": ["Total Care=plan", "Result=plan"]}
    assert len(book(tmp_path, 1, answers, Orders=HEADER + rows)[0].jobs) == 5


@pytest.mark.parametrize(
    ("rows", "answers"),
    [
        ("w|A|10 / w|B|25 / r|C|7 / r|Razem|42", ["Razem=skip"]),
        ("|Everything|42 / w|A|10 / w|B|25 / r|C|7", ["Everything=skip"]),
        ("w|A|10 / w|B|25 / |Week 9|35 / r|C|7", ["Week 9=skip"]),
    ],
)
def test_a_sum_under_another_name_is_asked_about(rows, answers, tmp_path):
    assert of_jobs(book(tmp_path, 1, {"answers": answers}, Orders=HEADER + rows)[0], "id") == ["A", "B", "C"]


def test_a_sum_of_quantities_and_one_that_was_never_calculated(tmp_path):
    problem, _ = book(tmp_path, 1, Orders="Order|Qty|pcs/h / A|10|60 / B|20|60 / Total|30|120")
    assert of_jobs(problem, "processing") == [10, 20]
    path = workbook(tmp_path / "a.xlsx", Orders=[["Order", "Time"], ["A", 1], ["B", 2], ["Total B", "=SUM(B2:B3)"]])
    assert of_jobs(read(path, 1)[0], "id") == ["A", "B"]
