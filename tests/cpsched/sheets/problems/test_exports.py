"""Books as other programs and other people write them, each as a workbook and as CSV files."""

import pytest

from tests.support import workshop
from tests.support.spreadsheets import faults, of_jobs

LINES = {"Machines": "Machine / L1 / L2"}
PLAIN = {"Jobs": "Job|Duration / 1|5 / 2|6", **LINES}
COLOURS = {"Jobs": "Job|Family|Duration / 1|a|5 / 2|b|6", **LINES}
TUESDAY, WEDNESDAY = 42 * 60, 66 * 60  # their ends, from Monday 06:00


@pytest.mark.parametrize(
    "jobs",
    [
        "JobNum|ReqDueDate|ResourceID|EstProdHours / 1|2027-03-02|L1|2",
        "WO #|Cust. Due Date|Mach. #|Est. Hrs / 1|2027-03-02|L1|2",
        "Order|Due|Line|Qty|UoM|Rate|Rate UoM / 1|2027-03-02|L1|1|t|500|kg/h",
        "Order|Due|Line|Qty|Unit|Duration|Unit / 1|2027-03-02|L1|7|PC|2|h",
        "Nº OP|Data de Entrega|Linha|Qtde|Peças/hora / 1|2027-03-02|L1|600|300",
        "N° OF|Date de fin souhaitée|Ligne|Qté à produire|Pièces par heure / 1|2027-03-02|L1|600|300",
        "Auftrag|Liefertermin|Dauer L1 (h)|Dauer L2 (h) / 1|2027-03-02|2|",
        "Order|Due|Hours on L1|Hours on L2 / 1|2027-03-02|2|",
        "Order|Due|Qty|Cycle time L1 (s)|Cycle time L2 (s) / 1|2027-03-02|240|30|",
        "Order|Due|Duration|Can run on L1|Can run on L2 / 1|2027-03-02|120|Y|N",
        "Order|Due|Time per machine (h)| / ||L1|L2 / 1|2027-03-02|2|",
        "Order|Due|Qty|Pieces per hour| / |||L1|L2 / 1|2027-03-02|600|300|",
        "Order|Due|Run|Work / No.|Date|Hours|Center / 1|2027-03-02|2|L1",
        "Order|Due|Line|Duration （h） / 1|2027-03-02|L1|2",
        "Item|Due|Line|Qty|Pcs/h / 1|2027-03-02|L1|600|300",
        "Order|Due|Line|Hours / 1|2027-03-02|L1|2 / Page 1 of 1 / 1 record selected / *** End of report ***",
    ],
)
def test_two_hours_on_one_line_by_tuesday(reading, jobs):
    problem, _ = reading(Jobs=jobs, **LINES)
    assert [(job.id, job.processing, job.due) for job in problem.jobs] == [("1", {"L1": 120}, TUESDAY)]


def test_rates_for_one_machine_under_an_empty_corner(reading):
    assert of_jobs(reading(Jobs="Job|Item|Qty / 1|x|30", Rates="|L1 (pcs/h) / x|60")[0], "processing") == [{"L1": 30}]


def test_a_product_that_is_wanted_twice(reading):
    problem, _ = reading(Jobs="Product|Duration / A|5 / B|6 / A|7", **LINES)
    assert of_jobs(problem, "id") == ["A (row 2)", "B", "A (row 4)"]


@pytest.mark.parametrize(
    ("first", "second"),
    [("270302", "270303"), ("1270302", "1270303"), ("1803945600", "1804032000"), ("20270302", "46449")],
)
def test_dates_as_numbers(reading, first, second):
    problem, _ = reading(Jobs=f"Job|Duration|Due / 1|5|{first} / 2|5|{second} / 3|5|0", **LINES)
    assert of_jobs(problem, "due") == [TUESDAY, WEDNESDAY, None]


def test_one_date_settles_whether_the_day_comes_first(reading):
    problem, _ = reading(Jobs="Job|Duration|Due / 1|5|02032027 / 2|5|13032027", **LINES)
    assert of_jobs(problem, "due")[0] == TUESDAY


@pytest.mark.parametrize(
    "rows",
    [
        "O-1|a|5 / O-2|a|20 / Σ||25 / O-3|b|7 / O-4|b|8 / Σ||15",
        "O-1|a|5 / O-2|a|20 / O-3|b|7 / O-4|b|8 / TOT.||40 / Average||10 / Count||4",
    ],
)
def test_sums_under_any_name(reading, rows):
    problem, _ = reading(Jobs=f"Job|Family|Duration / {rows}", **LINES)
    assert of_jobs(problem, "id") == ["O-1", "O-2", "O-3", "O-4"]


@pytest.mark.parametrize("row", ["O-3||25", "O-3|b|25"])
def test_an_order_may_be_as_long_as_those_above(reading, row):
    problem, notes = reading(Jobs=f"Job|Family|Duration / O-1|a|5 / O-2|a|20 / {row}", **LINES)
    assert (len(problem.jobs), notes) == (3, "")


@pytest.mark.parametrize(
    "sheets",
    [
        {"Jobs": "Job|Duration|Primary machine|Backup machine / 1|5|L1| / 2|6|L2|L1"},
        {"Machine eligibility": "Job|L1|L2 / 1|1|0 / 2|1|1"},
        {"Jobs": "Job|Duration|Machine / 1|5|Big / 2|6|Big, Small", "Machines": "ID|Description / L1|Big / L2|Small"},
        {"Jobs": "Job|SKU / 1|A / 2|B", "Times": "SKU|Line|Minutes / A|L1|5 / B|L1|6 / B|L2|6"},
    ],
)
def test_where_a_job_may_run(reading, sheets):
    assert of_jobs(reading(**PLAIN | sheets)[0], "processing") == [{"L1": 5}, {"L1": 6, "L2": 6}]


def test_tools_crews_and_named_shifts_under_unknown_headings(reading):
    problem, _ = reading(
        "tool=Cassette",
        "during=Does",
        Jobs="Job|Duration|Cassette / 1|5|D1",
        Machines="Machine|Shift / L1|Day",
        Shifts="Name|Days|From|To / Day|Mon-Fri|06:00|14:00 / Night|Mon-Thu|22:00|06:00",
        Dies="Die|Copies / D1|2",
        Crews="Crew|Does / Mechanics|changeovers",
    )
    assert (problem.jobs[0].needs, problem.calendars[0].weekly) == ({"D1": 1}, ("Mon-Fri 06:00-14:00",))
    assert {each.id: each.during for each in problem.resources} == {"D1": "both", "Mechanics": "setup"}


def test_a_plan_is_no_problem(tmp_path):
    workshop.plan().write(tmp_path / "plan.xlsx")
    assert "this is a plan" in faults(tmp_path / "plan.xlsx")[0]


def test_a_matrix_on_a_sheet_of_any_name(reading):
    assert reading("changeovers=Sheet3", **COLOURS, Sheet3="|a|b / a|0|5 / b|9|0")[0].setups[0].times.tolist() == [
        [0, 5],
        [9, 0],
    ]


def test_a_heading_may_say_that_1_is_first_or_that_speeds_are_percentages(reading):
    problem, _ = reading(Jobs="Job|Duration|Priority (1=highest) / 1|5|1 / 2|6|3", Machines="Line|Speed (%) / L1|80")
    assert ([job.weight for job in problem.jobs], problem.machines[0].speed) == ([3, 1], 0.8)
