"""Times from quantities, wherever the rates are. Order A is 120 cups, and B 30 lids."""

import pandas as pd
import pytest

from cpsched import InputError, Problem
from tests.support.spreadsheets import book, of_jobs, refusal

ORDERS = "Order|Item|Qty / A|Cup|120 / B|Lid|30"
LINES = "Machine / L1 / L2"
BY_MACHINE = [{"L1": 60, "L2": 120}, {"L2": 90}]  # cups at 120 and 60 an hour; lids at 20, on L2 alone


@pytest.mark.parametrize(
    "orders",
    [
        "Order|Qty|Units/hr / A|120|120 / B|30|20",
        "Auftrag|Menge|Stückzeit (s) / A|120|30 / B|30|180",
        "Order|Qty|Hours per 100 pcs / A|120|0.833333333333333 / B|30|5",
        "Order|Qty|Cycle time / A|120|0:00:30 / B|30|3 min",
        "Order|Qty|Cycle time (s)|Cavities / A|120|120|4 / B|30|180|",
        "Order|Quantity (t)|Throughput (kg/h) / A|1.2|1200 / B|3|2000",
        "Order|Qty|UoM|Rate (kg/min) / A|1.2|t|20 / B|900|KG|10",
        "Order|Qty|Rate / A|120 pcs|120 pcs/h / B|30 pcs|20/h",
        "Order|Qty|Rate|Rate unit / A|120|2|pcs/min / B|30|20|pcs/h",
        "||pcs/h / Order|Qty|Speed / A|120|120 / B|30|20",
        "Order|Qty|Rate / |pcs|pcs/h / A|120|120 / B|30|20",
        "Order|Qty|Duration|pcs/h / A|120||120 / B|30|90|20",
        "Order|Duration|Unit / A|1|H / B|90|MIN",
        "All times in hours / Order|Duration / A|1 / B|1.5",
        "Order|Duration / |h / A|1 / B|1.5",
    ],
)
def test_on_the_order(orders, tmp_path):
    assert of_jobs(book(tmp_path, 1, {"time_unit": "minute"}, Orders=orders)[0], "processing") == [60, 90]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Rates": "Product|L1 (pcs/h)|L2 (pcs/h) / Cup|120|60 / Lid||20"},
        {"Run rates": "Pieces per hour|L1|L2 / Cup|120|60 / Lid|0|20 / Tray|x|?"},
        {"Rates (pcs per h)": "|L1|L2 / Cup|120|60 / Lid|-|20"},
        {"Rates": "Output in pieces per hour / Machine|Cup|Lid / L1|120| / L2|60|20"},
        {"Cycle times (s)": "SKU|L1|L2 / Cup|30|60 / Lid|n/a|180"},
        {"Products": "Item|Description|L1 min/pc|L2 min/pc / Cup|a cup|0.5|1 / Lid|a lid||3"},
        {"Leistungen": "Artikel|Maschine|Stk/h / Cup|L1|120 / Cup|L2|60 / Lid|L2|20"},
        {"Rates": "Line|Part No|Speed (units/h) / L1|cup|120 / L2|cup|60 / L1|lid| / L2|lid|20"},
        {"Rates": "Item|Machine|pcs/h / Cup|L1|120 / |L2|60 / Lid|L2|20"},
        {"Processing times": "Order|Machine|Minutes / A|L1|60 / A|L2|120 / B|L2|90"},
        {"Routing": "Item|Op|Machine|pcs/h / Cup|10|L1|120 / Cup|10|L2|60 / Lid|10|L2|20"},
    ],
)
@pytest.mark.parametrize("machines", [{"Machines": LINES}, {}])
def test_in_a_table_by_product_and_machine(sheets, machines, tmp_path):
    if "Tray" in str(sheets) and not machines:
        sheets = {"Run rates": sheets["Run rates"].partition(" / Tray")[0]}
    problem, _ = book(tmp_path, Orders=ORDERS, **sheets, **machines)
    assert [(job.route or [job])[0].processing for job in problem.jobs] == BY_MACHINE


def test_on_the_machine_with_marks_by_product(tmp_path):
    machines = "Machine|Cycle time (s) / L1|30 / L2|60"
    problem, _ = book(tmp_path, Orders=ORDERS, Machines=machines, Capabilities="Item|L1|L2 / Cup|x|x / Lid||yes")
    assert of_jobs(problem, "processing") == [{"L1": 60, "L2": 120}, {"L2": 30}]


def test_by_the_family_that_a_product_table_gives(tmp_path):
    products = "Code|Family|Description / Cup|deep|L / Lid|flat|S"
    rates = "Family|Machine|pcs/h / deep|L1|120 / deep|L2|60 / flat|L2|20"
    problem, _ = book(tmp_path, Orders=ORDERS, Products=products, Rates=rates)
    assert (of_jobs(problem, "processing"), of_jobs(problem, "family")) == (BY_MACHINE, ["deep", "flat"])
    assert problem.jobs[0].labels == {"Item": "Cup", "Qty": "120", "Description": "L"}


def test_data_frames():
    orders = pd.DataFrame({"order_id": ["A", "B"], "sku": ["Cup", "Lid"], "n": [120, 30]})
    rates = pd.DataFrame({"L1": [120, None], "L2": [60, 20]}, index=["Cup", "Lid"])
    options = {"settings": {"rate unit": "pcs/h"}, "columns": {"quantity": "n"}, "on_note": len}
    assert of_jobs(Problem.from_tables(orders, rates=rates, **options), "processing") == BY_MACHINE


def test_a_named_machine_keeps_its_speed_and_its_other_names(tmp_path):
    machines = "Machine ID|Machine name|Group|Speed / L1|Old|Saws|1 / L2|New|Saws|2 / L3|Big|Mills|1"
    orders = "Order|Time|Resource / A|10|new / B|10|Saws / C|10|L1/L3 / D|10|any / E|10|"
    times = of_jobs(book(tmp_path, Orders=orders, Machines=machines)[0], "processing")
    assert times == [{"L2": 5}, {"L1": 10, "L2": 5}, {"L1": 10, "L3": 10}, 10, 10]


@pytest.mark.parametrize("marks", [("X", ""), ("yes", "no"), ("1", "0"), ("✓", "-"), ("TRUE", "FALSE"), ("ja", "nein")])
def test_marks(marks, tmp_path):
    orders = "Order|Time|Press 1|Press 2 / A|10|{0}|{1} / B|20|{0}|{0}".format(*marks)
    assert of_jobs(book(tmp_path, Orders=orders)[0], "processing") == [{"Press 1": 10}, {"Press 1": 20, "Press 2": 20}]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Orders": "Order|Qty|Rate / A|1|2 / B|1|3"}, "it holds 2, 3, with no unit"),
        ({"Orders": "Order|Qty|Pieces per shift / A|1|2"}, "How many hours of work"),
        ({"Orders": ORDERS, "Rates": "Item|L1|L2 / Cup|1|2 / Lid|1|2"}, '--setting "rate unit=pcs/h"'),
        ({"Orders": "Order|pcs/h / A|1"}, 'no column "Quantity". The columns are "Order", "pcs/h".'),
        ({"Orders": "Order|Qty|pcs/h / A||1"}, "depends on its quantity"),
        ({"Orders": ORDERS, "Rates": "Item|pcs/h / Cup|1 / Lids|2"}, 'no time or rate for "Lid". Did you mean "Lids"?'),
        ({"Orders": ORDERS, "Rates": "Item|pcs/h / Cup|1 / Lid|2 / Lid|3"}, "other times"),
        ({"Orders": "Order|L1|L2|Machine / A|5||L2"}, 'it is to run on "L2", but has no time there'),
        ({"Orders": "Order|Time|Machine / A|5|L1 / B|5|L9"}, 'row 3, column C ("Machine"): there is no machine'),
    ],
)
def test_a_refusal_is_given_once(sheets, words, tmp_path):
    assert words in refusal(tmp_path, Machines=LINES, **sheets)


def test_a_setup_and_a_clean_up_are_the_jobs_own(tmp_path):
    orders = "Order|Family|Setup (h)|Clean-up (min)|Run (min) / A|w|0.5|10|1 / B|b|||1"
    problem, _ = book(tmp_path, 1, Orders=orders, Changeovers="|w|b / w|0|10 / b|20|0")
    assert (of_jobs(problem, "setup"), of_jobs(problem, "family")) == ([40, None], ["w", "b"])
    assert problem.setups[0].times.tolist() == [[0, 10], [20, 0]]


def test_setups_by_product_and_machine(tmp_path):
    rates = "Item|Machine|Setup|pcs/h / Cup|L1|5|120 / Cup|L2|7|60 / Lid|L2|9|20"
    assert of_jobs(book(tmp_path, Orders=ORDERS, Rates=rates)[0], "setup") == [{"L1": 5, "L2": 7}, 9]


@pytest.mark.parametrize(
    "orders",
    [
        "Order|Processing / A|1:40",
        "Order|Processing (min) / A|100",
        "Order|Processing / A|6000 s",
        "Order|Qty|pcs/h / A|5|3",
        "Order|Qty|s/pc / A|60000|0.1",
        "Order|Qty|Qty done|Minutes / A|3|2|300",
    ],
)
def test_a_time_is_the_nearest_float_to_its_true_value(orders, tmp_path):
    assert book(tmp_path, 1, {"time_unit": "hour"}, Orders=orders)[0].jobs[0].processing == 5 / 3


@pytest.mark.parametrize(
    ("sheets", "answers", "minutes"),
    [
        ({"Orders": "Order|Qty|UoM|Min/pc / A|2|DZ|1 / B|3|6-pack|1 / C|4|Pair|1"}, [], [24, 18, 8]),
        ({"Orders": "Order|Qty|UoM|Min/pc / A|2|Drum|1"}, ["unit Drum=12"], [24]),
        ({"Orders": "Order|Qty (cases)|Min/pc / A|2|1"}, ["unit cases=12"], [24]),
        ({"Orders": "Order|Qty|Batch size|Minutes per batch / A|11|5|30"}, [], [90]),
        ({"Orders": "Order|Qty|Cavities|Shots per hour / A|9|4|6"}, [], [30]),
        ({"Orders": "Order|Qty|Mould / A|9|T", "Moulds": "Mould|Cavities|Cycle time (min) / T|4|2"}, [], [6]),
        ({"Orders": "Order|Qty|Fixed time|Min/pc / A|9|5|1"}, [], [14]),
        ({"Orders": "Order|Qty|Pcs/day / A|4|8"}, ["rate hours=8"], [240]),
        ({"Orders": "Order|Qty|Open qty|Minutes / A|10|4|50 / B|10|0|50"}, [], [20]),
        ({"Orders": "Order|Qty|Open qty|Remaining minutes / A|10|4|50"}, [], [50]),
        ({"Orders": "Order|Status|Minutes / A|Cancelled|? / B|On hold|2 / C|Open|3"}, ["On hold=skip"], [3]),
    ],
)
def test_what_exports_mean(sheets, answers, minutes, tmp_path):
    assert of_jobs(book(tmp_path, 1, {"answers": answers}, **sheets)[0], "processing") == minutes


def test_a_sheet_of_tools_with_a_broken_row_is_refused_as_orders(tmp_path):
    with pytest.raises(InputError):
        book(tmp_path, 2, Orders="Name|Count|During|Each / Setter|1|changeovers|1 / Fixture|1 / processing|")
