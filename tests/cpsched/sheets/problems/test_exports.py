"""Books as other programs and other people write them, each as a workbook and as CSV files."""

import pytest

from tests.support.spreadsheets import folder, of_jobs, read

LINES = {"Machines": "Machine / L1 / L2"}
PLAIN = {"Jobs": "Job|Duration / 1|5 / 2|6", **LINES}
COLOURS = {"Jobs": "Job|Family|Duration / 1|a|5 / 2|b|6", **LINES}
TUESDAY, WEDNESDAY = 42 * 60, 66 * 60  # their ends, from Monday 06:00


@pytest.mark.parametrize(
    "jobs",
    [
        "JobNum|ReqDueDate|ResourceID|EstProdHours / 1|2027-03-02|L1|2",
        "WO #|Cust. Due Date|Mach. #|Est. Hrs / 1|2027-03-02|L1|2",
        "Order|Original due date|Extruder|Time at the press (h) / 1|2027-03-02|L1|2",
        "Order|Due|Line|Kg|kg/h / 1|2027-03-02|L1|600|300",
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
        "Núm. OF|F. entrega|Máq.|Cant.|Minutes each / 1|2027-03-02|L1|60|2",
        "FA-Nr.|Ist-Ende|Soll-Ende|L1|L2 / 1|2027-02-02|2027-03-02|120|n/a",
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
    problem, notes = reading(Jobs="Product|Duration / A|5 / B|6 / A|7", **LINES)
    assert of_jobs(problem, "id") == ["A (row 2)", "B", "A (row 4)"]
    assert "named after" in notes


@pytest.mark.parametrize(
    ("first", "second"),
    [("270302", "270303"), ("1270302", "1270303"), ("1803945600", "1804032000"), ("20270302", "46449")],
)
def test_dates_as_numbers(reading, first, second):
    problem, notes = reading(Jobs=f"Job|Duration|Due / 1|5|{first} / 2|5|{second} / 3|5|0", **LINES)
    assert of_jobs(problem, "due") == [TUESDAY, WEDNESDAY, None]
    assert f"{first} is read as a date" in notes


def test_one_date_settles_whether_the_day_comes_first(reading):
    problem, _ = reading(Jobs="Job|Duration|Due / 1|5|02032027 / 2|5|13032027", **LINES)
    assert of_jobs(problem, "due")[0] == TUESDAY


@pytest.mark.parametrize(
    "rows",
    [
        "O-1|a|5 / O-2|a|20 / Σ||25 / O-3|b|7 / O-4|b|8 / Σ||15",
        "O-1|a|5 / O-2|a|20 / Week 9||25 / O-3|b|7 / O-4|b|8 / Week 10||15",
        "O-1|a|5 / O-2|a|20 / a||25 / O-3|b|7 / O-4|b|8 / b||15",
        "Everything||40 / O-1|a|5 / O-2|a|20 / O-3|b|7 / O-4|b|8",
        "O-1|a|5 / O-2|a|20 / O-3|b|7 / O-4|b|8 / TOT.||40 / Average||10 / Count||4",
        "O-1|a|5 / ||5 / O-2|a|20 / O-3|b|7 / O-4|b|8 / ||35",
    ],
)
def test_sums_under_any_name(reading, rows):
    problem, _ = reading(Jobs=f"Job|Family|Duration / {rows}", **LINES)
    assert of_jobs(problem, "id") == ["O-1", "O-2", "O-3", "O-4"]


@pytest.mark.parametrize("row", ["O-3||25", "Rush order|b|25"])
def test_an_order_may_be_as_long_as_those_above(reading, row):
    problem, notes = reading(Jobs=f"Job|Family|Duration / O-1|a|5 / O-2|a|20 / {row}", **LINES)
    assert (len(problem.jobs), notes) == (3, "")


@pytest.mark.parametrize(
    "sheets",
    [
        {"Jobs": "Job|Duration|Primary machine|Backup machine / 1|5|L1| / 2|6|L2|L1"},
        {"Machine eligibility": "Job|L1|L2 / 1|1|0 / 2|1|1"},
        {"Jobs": "Job|Duration|Machine / 1|5|Big / 2|6|Big, Small", "Machines": "ID|Description / L1|Big / L2|Small"},
        {"Jobs": "Job|SKU / 1|A / 2|B", "Times": "SKU|Filler|Minutes / A|L1|5 / B|L1|6 / B|L2|6"},
    ],
)
def test_where_a_job_may_run(reading, sheets):
    assert of_jobs(reading(**PLAIN | sheets)[0], "processing") == [{"L1": 5}, {"L1": 6, "L2": 6}]


def test_a_column_of_machines_is_known_by_its_cells(reading):
    problem, _ = reading(
        **COLOURS,
        Downtime="Unit|Holiday / L1|2027-03-02",
        Changeovers="Filler|From|To|Time|Allowed / L2|a|b|5|no / L2|b|a|6|yes",
    )
    document = problem.to_dict()
    assert document["calendars"] == [{"on": ["L1"], "closed": [["2027-03-02T00:00:00", "2027-03-03T00:00:00"]]}]
    assert document["setups"] == [{"on": ["L2"], "keys": ["a", "b"], "times": [[0, None], [6, 0]]}]


def test_tools_crews_and_named_shifts_under_unknown_headings(reading):
    problem, _ = reading(
        Jobs="Job|Duration|Cassette / 1|5|D1",
        Machines="Machine|Shift / L1|Day",
        Shifts="Name|Days|From|To / Day|Mon-Fri|06:00|14:00 / Night|Mon-Thu|22:00|06:00",
        Dies="Die|Copies / D1|2",
        Crews="Crew|Does / Mechanics|changeovers",
    )
    assert (problem.jobs[0].needs, problem.calendars[0].weekly) == ({"D1": 1}, ("Mon-Fri 06:00-14:00",))
    assert {each.id: each.during for each in problem.resources} == {"D1": "both", "Mechanics": "setup"}


def test_a_plan_is_no_problem(reading):
    with pytest.raises(ValueError, match="this is a plan"):
        reading(Summary="Status|optimal", Operations="Job|Machine|Start|End / A|L1|0|5")


def test_a_matrix_on_a_sheet_of_any_name(reading):
    assert reading(**COLOURS, Sheet3="|a|b / a|0|5 / b|9|0")[0].setups[0].times.tolist() == [[0, 5], [9, 0]]


def test_a_heading_may_say_that_1_is_first_or_that_speeds_are_percentages(reading):
    problem, _ = reading(Jobs="Job|Duration|Priority (1=highest) / 1|5|1 / 2|6|3", Machines="Line|Speed (%) / L1|80")
    assert ([job.weight for job in problem.jobs], problem.machines[0].speed) == ([3, 1], 0.8)


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Jobs": "Job|Duration|Preferred line / 1|5|L1"}, '--column "machine=Preferred line"'),
        ({"Jobs": "Job|Duration|Start / 1|5|2027-03-02"}, '--column "release=Start"'),
        ({"Jobs": "Job|Duration|Locked / 1|5|yes"}, '"Fixed start"'),
        ({"Jobs": "Job|Duration|Route / 1|5|L1 > L2"}, '"Operations"'),
        ({"Jobs": "Job|Duration|Parent order / 1|5| / 2|6|1"}, '--column "after=Parent order"'),
        ({"Jobs": "Job|Duration|Due week / 1|5|10"}, "give dates"),
        ({"Jobs": "Job|Duration|Due / 1|5|02032027"}, "If it is a date"),
        ({"Jobs": "Job|Qty|Qty completed|Pcs/h / 1|100|40|60"}, '"Open quantity"'),
        ({"Jobs": "Job|Qty|Time / 1|600|0.2"}, '--column "piece time=Time"'),
        ({"Jobs": "Job|Item|Qty|Time / 1|A|600|3 / 2|A|50|3"}, '--column "piece time=Time"'),
        ({"Jobs": "Job|L1|L2 / 1|5|x / 2|x|6"}, '"x" among times is read as an empty cell'),
        ({"Jobs": "Job|Duration|Priority / 1|5|P1"}, "give numbers"),
        ({"Jobs": "Job|L1|L2 / 1|0|0 / 2|5|6"}, "0 everywhere"),
        ({"Machines": "Machine|Status / L1|Running / L2|Down"}, '"Down" gets work too'),
        ({"Machines": "Machine|Available / L1|yes / L2|no"}, '"no" gets work too'),
        ({"Machines": "Machine|Available / L1|0.85"}, "percentage"),
        ({"Machines": "Machine|Speed / L1|8 / L2|120"}, "If it is a rate"),
        ({"Machines": "Machine|Products / L1|A"}, '"Eligibility"'),
        ({"Machines": "Machine|Down from|Down to / L1|2027-03-02|2027-03-03"}, '"Downtime"'),
        ({"Shifts": "Shift|Start|End / Early|06:00|14:00"}, "all seven"),
        ({**COLOURS, "Changeovers": "|a|b / a|0|10000 / b|5|0"}, "write X"),
    ],
)
def test_what_may_be_a_rule_is_pointed_out(reading, sheets, words):
    assert words in reading(**PLAIN | sheets)[1]


def test_a_mark_that_may_set_off_thousands_is_pointed_out(tmp_path):
    problem, notes = read(folder(tmp_path, Jobs="Job;Duration\nA;1,500"), 1)
    assert problem.jobs[0].processing == 1.5
    assert '"1,500" is read as 1.5. If its mark sets off thousands, give --decimal point.' in notes


def test_a_rate_by_machine_is_no_time(reading):
    with pytest.raises(ValueError, match="the rate has no unit"):
        reading(Jobs="Job|Qty|Rate L1|Rate L2 / 1|600|300|200", **LINES)
