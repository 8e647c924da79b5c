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
        "OP|Linha|Tempo (h)|Prazo / A|L1|2|2027-03-02",
        "Zlecenie|Sched. Resource|Hrs Remaining|Cust. Req. Date / A|L1|2|46448",
        "batch|line|qty_kg|throughput_kg_h|due / A|L1|100|50|2027-03-02",
        "Order|Line|Cases ordered|Cases per hour|Due / A|L1|100|50|2027-03-02",
        "Row Labels|Line|Sum of run hours|Commit date / A|L1|2|127061",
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
        {"Jobs": "Job|Route / A|Saw (30) > Mill (1:00) / B|Mill (120)"},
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
    problem, notes = reading(
        Jobs="Job|Saw|Mill / A|30|40",
        Machines="Machine|No. of machines / Saw|2 / Mill|1",
        Downtime="Machine|Date / Saw|2027-03-02",
    )
    assert problem.jobs[0].processing == {"Saw #1": 30, "Saw #2": 30, "Mill": 40}
    assert list(problem.calendars[0].on) == ["Saw #1", "Saw #2"]
    assert "identical machines" in notes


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
    (table,) = reading(**PLAIN | machines)[0].setups
    assert (table.times.tolist(), table.initial.tolist()) == ([[30, 30], [30, 30]], [30, 30])


def test_a_machine_makes_only_its_products(reading):
    problem, _ = reading(**COLOURS | {"Machines": "Machine|Can run / L1|Red, Blue / L2|blue"})
    assert of_jobs(problem, "processing") == [{"L1": 60}, 90]


@pytest.mark.parametrize(
    ("sheets", "times"),
    [
        ({"Forbidden pairs": "From|To / red|blue"}, [[[0, NEVER], [0, 0]]]),
        (
            {"Banned": "From|To|Line / red|blue|L1", "Changeovers": "From|To|Wash (min) / red|blue|5 / blue|red|6"},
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
        Jobs="Job|Duration|Line|Due|Hard deadline?|Planned start|Locked"
        " / A|5|L1|2027-03-02|yes|2027-03-01 08:00|N / B|5|L2|2027-03-02|no|2027-03-01 09:00|Y"
    )
    assert of_jobs(problem, "deadline") == [TUESDAY, None]
    assert [(each.job, each.machine, each.start) for each in problem.fixed] == [("B", "L2", 180)]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Jobs": "Job|Hours|Manufacturing work center / A|1|L1"},
        {"Jobs": "Job|L1 (h)|L2 (h) / A|1|", "Öfen": "Ofen / L1 / L2"},
        {"Jobs": "Job|Metres / A|600", "Telai": "Telaio|Speed (m/h) / L1|600"},
        {"Jobs": "Job|Item|Qty / A|p|100", "Sheet2": "Pcs/h / Item|L1|L2 / p|100|"},
        {"Jobs": "Colata|Vessel|Hs. máquina / A|L1|1"},
        {"Jobs": "Job|Line|Run time|Run time unit of meas. code / A|L1|1|HOURS"},
        {"Jobs": "part_order|L1_min|L2_min / A|60|", **LINES},
        {"Jobs": "Job|Hours|OK on L1?|OK on L2? / A|1|Y|N", **LINES},
        {"Suppliers": "ID|Name / 1|X", "Firm orders": "Ref|Line|Hours / A|L1|1"},
    ],
)
def test_sheets_and_machines_are_known_by_their_content(reading, sheets):
    assert of_jobs(reading(**sheets)[0], "processing") == [{"L1": 60}]


@pytest.mark.parametrize(("work", "name"), [("Qty", "Washing"), ("Duration", "Changeovers")])
def test_changeovers_may_go_by_any_column_of_the_products(reading, work, name):
    problem, _ = reading(
        Jobs=f"Job|Item|{work} / A|p|100 / B|q|100",
        Formulas="Item|Allergen|Pcs/h / p|nut|100 / q|milk|50",
        **{name: "Item out|Item in|Lost time (h) / nut|milk|1 / milk|nut|0.5"} | LINES,
    )
    assert (of_jobs(problem, "family"), problem.setups[0].times.tolist()) == (["nut", "milk"], [[0, 60], [30, 0]])


@pytest.mark.parametrize("sheet", [{"Spring shutdown dates": "First day|Last day"}, {"Outages": "Goes down|Back"}])
def test_downtime_under_other_names(reading, sheet):
    problem, _ = reading(**PLAIN, **{name: f"{text} / 2027-03-02|2027-03-03" for name, text in sheet.items()})
    assert problem.to_dict()["calendars"] == [{"closed": [["2027-03-02T00:00:00", "2027-03-04T00:00:00"]]}]


@pytest.mark.parametrize("rows", ["3|40 / All|190", "Dept 10 Totals:|150 / 3|40 / Dept 20 Totals:|40"])
def test_sums_are_no_jobs(reading, rows):
    problem, _ = reading(Jobs=f"Job|Duration / 1|60 / 2|90 / {rows}", **LINES)
    assert of_jobs(problem, "id") == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Jobs": "Job|Duration / 1|60 / 2|90 / Razem|150"}, "looks like a total"),
        ({"Greasing": "Asset|Date / L1|2027-03-02"}, "may hold downtime"),
        ({"Downtime log": "Line|From|To / L1|2027-03-02|2027-03-03"}, "may hold downtime"),
        ({"Incompatible colours": "One|Other / red|blue"}, "may hold forbidden changeovers"),
        ({"Sheet2": "X|Y / A|B"}, "may hold predecessors"),
        ({**COLOURS, "Sheet2": "X|Y / red|blue"}, "may hold forbidden changeovers"),
        ({**COLOURS, "Sheet2": "X|Y|Z / red|blue|5"}, "may hold changeovers"),
        ({"Sheet2": "X|Y / L2|nights only"}, 'although it names "L2"'),
        ({"Jobs": "Job|Duration|Feeds / A|5|B / B|5|"}, '--column "after=Feeds"'),
        ({"Jobs": "Job|Duration|Due date / A|5|202709"}, "If it is a date"),
        ({"Machines": "Machine|Yield % / L1|85"}, '--column "machines.efficiency=Yield %"'),
        ({"Jobs": "Job|Duration|priority_code / A|5|1"}, "a larger one is more urgent"),
        ({"Jobs": "Job|Duration|Released / A|5|500"}, '--column "label=Released"'),
        ({"Jobs": "Job|Duration|Dial-in (min) / A|5|20"}, '--column "setup=Dial-in (min)"'),
        ({"Jobs": "Job|Duration|Pcs/h / A|5|20"}, 'not used without a "Quantity"'),
        ({"Jobs": "Job|Duration|XDAT / A|5|20270302"}, '--column "due=XDAT"'),
        ({"Jobs": "Job|Duration|Tooled for L1 / A|5|Y"}, 'head it "L1"'),
        ({"Machines": "machine|availability_pct / L1|85"}, "machines.efficiency"),
        ({"Sheet2": "Date|Why / 2027-03-02|Fair"}, "may hold downtime"),
        ({"Dies": "Die|Sets / D1|2"}, '--column "resources.count=Sets"'),
        ({"Machines": "Machine|Capacity / L1|500"}, '--column "machines.count=Capacity"'),
        ({"Jobs": "Job|Route|L1|L2 / A|L1 > L2 > L1|5|6"}, "Give each step its time"),
        ({"Machines": "Line|Setup / L1|5", "Changeovers": "From|To|Time / *|*|9"}, "gives other setup times"),
    ],
)
def test_what_is_not_plain_is_pointed_out(reading, sheets, words):
    assert words in reading(**PLAIN | sheets)[1]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Machines": "Saw / Mill"}, 'no column "Machine"'),
        ({"Machines": "Machine|Count / L1|0"}, "too few"),
        ({"Machines": "Machine|Efficiency / L1|1200"}, "no efficiency"),
        ({"Machines": "Machine|Families / L1|red"}, 'no machine lists "blue"'),
        ({"Machines": "Machine|Count / L1|2", "Fixed": "Job|Machine / A|L1"}, "its own row"),
        ({"Forbidden": "Item|Line / red|L1"}, '"From" and "To"'),
    ],
)
def test_refusals(reading, sheets, words):
    with pytest.raises(ValueError, match=words):
        reading(**COLOURS | sheets)
