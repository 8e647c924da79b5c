"""Headings, layouts and machine columns that the template does not have."""

import pytest

from tests.support.spreadsheets import of_jobs

LINES = {"Machines": "Machine / L1 / L2"}
PLAIN = {"Jobs": "Job|Duration / A|60 / B|90", **LINES}
COLOURS = {"Jobs": "Job|Family|Duration / A|red|60 / B|blue|90", **LINES}
TUESDAY = 42 * 60  # its end, from Monday 06:00
NEVER = float("inf")


@pytest.mark.parametrize(
    "jobs",
    [
        "ORDNO|WC|RUNHRS|DUEDT / A|L1|2|20270302",
        "JobHead_JobNum|JobOper_ResourceID|JobOper_EstProdHours|JobHead_ReqDueDate / A|L1|2|2027-03-02",
        "batch|line|qty_kg|throughput_kg_h|due / A|L1|100|50|2027-03-02",
        "Order|Run time (h)||Due / Order|L1|L2|Due / A|2||2027-03-02",
    ],
)
def test_headings(reading, jobs):
    (job,) = reading(Jobs=jobs, **LINES)[0].jobs
    assert (job.id, job.processing, job.due) == ("A", {"L1": 120}, TUESDAY)


@pytest.mark.parametrize("sheet", [{"Extruders": "Extruder"}, {"Machines": "AssetTag"}, {"Machine Centers": "No."}])
def test_machines_under_another_heading(reading, sheet):
    problem, _ = reading(Jobs=PLAIN["Jobs"], **{name: f"{heading} / L1 / L2" for name, heading in sheet.items()})
    assert [machine.id for machine in problem.machines] == ["L1", "L2"]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Jobs": "Job|Op 1 machine|Op 1 time (h)|Op 2 machine|Op 2 time (h) / A|Saw|0.5|Mill|1 / B|Mill|2||"},
        {"Jobs": "Job|Route / A|Saw (30) > Mill (1 h) / B|Mill (120)"},
        {"Jobs": "Job|Route|Total time / A|Saw 30 min, Mill 1 h|90 / B|Mill 2 h|120"},
        {"Jobs": "Job|Route|Mill|Saw / ||h|min / A|Saw > Mill|1|30 / B|Mill|2|"},
        {"Jobs": "||h||h / Job|Step 1|Step 1 time|Step 2|Step 2 time / A|Saw|0.5|Mill|1 / B|Mill|2||"},
        {"Jobs": "Job|Routing|TIMES (H) / A|Saw-Mill|0.5-1 / B|Mill|2"},
        {"Jobs": "Job|Route|Mill (h)|Saw (h) / A|Saw → Mill|1|0.5 / B|Mill|2| / Total||3|0.5"},
        {"Jobs": "Job|Item / A|p / B|q", "Items": "Item|Route / p|Saw: 30 -> Mill: 60 / q|Mill: 120"},
    ],
)
def test_a_route_within_a_row(reading, sheets):
    routes = [[step.processing for step in job.route] for job in reading(**sheets)[0].jobs]
    assert routes == [[{"Saw": 30}, {"Mill": 60}], [{"Mill": 120}]]


def test_a_count_makes_machines_that_share_what_is_said_of_them(reading):
    problem, _ = reading(
        Jobs="Job|Saw|Mill / A|30|40",
        Machines="Machine|No. of machines / Saw|2 / Mill|1",
        Downtime="Machine|Date / Saw|2027-03-02",
    )
    assert problem.jobs[0].processing == {"Saw #1": 30, "Saw #2": 30, "Mill": 40}
    assert list(problem.calendars[0].on) == ["Saw #1", "Saw #2"]


@pytest.mark.parametrize("share", ["0.8", "80", "80%"])
def test_an_efficiency_stretches_every_kind_of_time_once(reading, share):
    problem, _ = reading(
        Jobs="Job|Duration|Machine|Qty / A|60|| / B|60|L1| / C|||100",
        Machines=f"Machine|OEE|Pcs/h / L1|{share}|100 / L2||50",
    )
    assert [machine.speed for machine in problem.machines] == [0.8, 1]
    assert of_jobs(problem, "processing") == [60, {"L1": 75}, {"L1": 75, "L2": 120}]


def test_a_machines_setup_time_comes_between_families_or_before_every_job(reading):
    machines = {"Machines": "Machine|Setup (h) / L1|0.5"}
    (table,) = reading(**COLOURS | machines)[0].setups
    assert (table.times.tolist(), table.initial) == ([[0, 30], [30, 0]], None)
    assert of_jobs(reading(**PLAIN | machines)[0], "setup") == [{"L1": 30}] * 2


def test_a_machine_makes_only_its_products(reading):
    problem, _ = reading(**COLOURS | {"Machines": "Machine|Can run / L1|Red, Blue / L2|blue"})
    assert of_jobs(problem, "processing") == [{"L1": 60}, 90]


@pytest.mark.parametrize(
    ("sheets", "times"),
    [
        ({"Forbidden pairs": "From|To / red|blue"}, [[[0, NEVER], [0, 0]]]),
        (
            {"Forbidden pairs": "From|To|Line / red|blue|L1", "Changeovers": "From|To|Time / red|blue|5 / blue|red|6"},
            [[[0, NEVER], [6, 0]], [[0, 5], [6, 0]]],
        ),
        (
            {"Forbidden": "From|To / red|*", "Changeovers L1": "|red|blue / red|0|5 / blue|6|0"},
            [[[0, NEVER], [6, 0]], [[0, NEVER], [0, 0]]],
        ),
    ],
)
def test_forbidden_pairs_win_over_times(reading, sheets, times):
    assert [table.times.tolist() for table in reading(**COLOURS, **sheets)[0].setups] == times


def test_yes_or_no_makes_a_due_date_hard_and_a_start_fixed(reading):
    problem, _ = reading(
        "fixed start=Planned start",
        Jobs="Job|Duration|Line|Due|Hard deadline?|Planned start|Locked"
        " / A|5|L1|2027-03-02|yes|2027-03-01 08:00|N / B|5|L2|2027-03-02|no|2027-03-01 09:00|Y",
    )
    assert of_jobs(problem, "deadline") == [TUESDAY, None]
    assert [(each.job, each.machine, each.start) for each in problem.fixed] == [("B", "L2", 180)]


@pytest.mark.parametrize("rows", ["3|40 / All|190", "Dept 10 Totals:|150 / 3|40 / Dept 20 Totals:|40"])
def test_sums_are_no_jobs(reading, rows):
    problem, _ = reading(Jobs=f"Job|Duration / 1|60 / 2|90 / {rows}", **LINES)
    assert of_jobs(problem, "id") == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Machines": "Saw / Mill"}, 'no column "Machine"'),
        ({"Machines": "Machine|Count / L1|0"}, "too few"),
        ({"Machines": "Machine|Families / L1|red"}, 'no machine lists "blue"'),
        ({"Machines": "Machine|Count / L1|2", "Fixed": "Job|Machine / A|L1"}, "its own row"),
        ({"Forbidden": "Item|Line / red|L1"}, 'no column "From"'),
    ],
)
def test_refusals(reading, sheets, words):
    with pytest.raises(ValueError, match=words):
        reading(**COLOURS | sheets)


@pytest.mark.parametrize(
    ("sheets", "answers"),
    [
        ({"Jobs": "Job|Hours|Manufacturing work center / A|1|L1"}, ["machine=Manufacturing"]),
        ({"Jobs": "Job|L1 (h)|L2 (h) / A|1|", "Öfen": "Ofen / L1 / L2"}, ["machines=Öfen"]),
        ({"Jobs": "Job|Item|Qty / A|p|100", "Sheet2": "Pcs/h / Item|L1|L2 / p|100|"}, ["rates=Sheet2"]),
        ({"Jobs": "Colata|Vessel|Hs. máquina / A|L1|1"}, ["job=Colata", "machine=Vessel", "processing=Hs"]),
        ({"Jobs": "Job|Line|Run time|Run time unit of meas. code / A|L1|1|HOURS"}, []),
        ({"Jobs": "Job|Hours|OK on L1?|OK on L2? / A|1|Y|N", **LINES}, []),
        ({"Suppliers": "ID|Name / 1|X", "Firm orders": "Ref|Line|Hours / A|L1|1"}, []),
    ],
)
def test_an_hour_on_one_line(reading, sheets, answers):
    assert of_jobs(reading(*answers, **sheets)[0], "processing") == [{"L1": 60}]


def test_changeovers_may_go_by_any_column_of_the_products(reading):
    problem, _ = reading(
        "changeovers by=Allergen",
        Jobs="Job|Item|Qty / A|p|100 / B|q|100",
        Products="Item|Allergen|Pcs/h / p|nut|100 / q|milk|50",
        Changeovers="Item out|Item in|Time (h) / nut|milk|1 / milk|nut|0.5",
        **LINES,
    )
    assert (of_jobs(problem, "family"), problem.setups[0].times.tolist()) == (["nut", "milk"], [[0, 60], [30, 0]])


def test_a_machine_that_is_down_gets_no_work(reading):
    sheets = {"Jobs": "Job|L1|L2 / A|5|6", "Machines": "Machine|Status / L1|Running / L2|Down"}
    problem, _ = reading("status Down=skip", **sheets, Downtime="Machine|Date / L2|2027-03-02")
    assert (len(problem.machines), problem.jobs[0].processing, problem.calendars) == (1, {"L1": 5}, ())
