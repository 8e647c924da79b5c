"""Costs, processes and material, as planners write them. Times are minutes from Monday 06:00."""

from datetime import datetime

import pytest

from cpsched import check
from cpsched.views.parts import pieces_of
from tests.support.spreadsheets import of_jobs, questions, refusal, typed_folder
from tests.support.typed_books import DAY, LINES, START, answered


def test_prices_by_the_day_and_the_hour(tmp_path):
    problem = answered(
        tmp_path,
        Jobs="Order|Minutes|Due|Value (€)|May be declined|Penalty per day late|Cost a day early (€)|"
        "At most days early / "
        "A|60|2027-03-02|€ 1,200.50|yes|144|72|2 / B|60|2027-03-02|900|no|||",
        Machines="Machine|Cost (€/h) / L1|90",
    )
    first, second = problem.jobs
    assert (first.rejection, first.weight, first.early_weight, first.max_early) == (1200.5, 0.1, 0.05, 2 * DAY)
    assert (second.rejection, second.weight, second.early_weight, second.max_early) == (None, 0, 0, None)
    assert problem.machines[0].cost == 1.5
    problem.write(tmp_path / "saved")
    assert "Running cost per hour" in (tmp_path / "saved" / "Machines.csv").read_text()


@pytest.mark.parametrize(
    ("jobs", "answers", "rejections"),
    [
        ("Job|Minutes|Value / A|5|70", (), [None]),
        ("Job|Minutes|Cost of declining / A|5|70 / B|5|", (), [70, None]),
        ("Job|Minutes|Penalty / A|5|70", ("rejection",), [70]),
        ("Job|Minutes|Revenue|Margin|Optional / A|5|70|20|x", ("rejection=Margin",), [20]),
        ("Job|Minutes|Profit|Must be made / A|5|70|yes / B|5|20|", (), [None, 20]),
        ("Job|Minutes|Qty|Margin per piece|Optional / A|5|30|0.5|yes", (), [15]),
        ("Job|Minutes|Price|Optional / A|5|70|yes", ("rejection=Price",), [70]),
    ],
)
def test_what_declining_costs(tmp_path, jobs, answers, rejections):
    assert of_jobs(answered(tmp_path, *answers, Jobs=jobs, **LINES), "rejection") == rejections


def test_beside_prices_lateness_needs_one(tmp_path):
    sheets = {"Jobs": "Job|Minutes|Due|Weight|Lost profit / A|5|2027-03-02|2|70", **LINES}
    assert of_jobs(answered(tmp_path, "cost a day late=100", **sheets), "weight") == [pytest.approx(200 / DAY)]


def test_overtime_with_a_cost_is_for_sale_and_without_one_is_settled(tmp_path):
    problem = answered(
        tmp_path,
        "overtime weeks=1",
        Jobs="Job|Minutes / A|5",
        Shifts="Days|From|To / Mon-Fri|06:00|14:00",
        Overtime="Machine|Date|Days|From|To|Cost|Cost per hour / L1||Sat|06:00|12:00|400| / "
        "L1|2027-03-02||14:00|16:00||30 / L1|2027-03-03||14:00|15:00||",
        **LINES,
    )
    first, second = problem.calendars
    assert [(each.from_, each.to.hour, each.cost) for each in first.overtime] == [
        (datetime(2027, 3, 6, 6), 12, 400),
        (datetime(2027, 3, 2, 14), 16, 60),
    ]
    assert (len(first.extra), second.on, second.overtime) == (1, ("L2",), ())


FAMILIES = {"Jobs": "Job|Family|Minutes / 1|a|5 / 2|b|6", **LINES}


@pytest.mark.parametrize(
    "sheets",
    [
        {"Changeovers": "From|To|Time|Cost / a|b|10|25 / b|a|20|"},
        {"Changeovers": "From|a|b / a|0|10 / b|20|0", "Changeover costs (€)": "|b|a / a|25| / b||0"},
        {"Changeovers": "From|a|b / a|0|10 / b|20|0", "Setup costs": "From|To|Cost / any|any|0 / a|b|25"},
    ],
)
def test_changeover_costs(tmp_path, sheets):
    (table,) = answered(tmp_path, **FAMILIES, **sheets).setups
    assert (table.times.tolist(), table.costs.tolist()) == ([[0, 10], [20, 0]], [[0, 25], [0, 0]])


MOULDING = {
    "Jobs": "Job|Color|Resin|Minutes / 1|White|PP|5 / 2|black|ABS|6",
    "Machines": "Machine|Current colour|Resin / L1|black|PP",
}
COLOURS = "|white|black / white|0|10 / black|45|0"


@pytest.mark.parametrize(
    ("sheets", "answers"),
    [
        ({"Changeovers": "Attribute|From|To|Time / Colour|white|black|10 / Colour|black|white|45 / Resin|||30"}, ()),
        ({"Colour changeovers": COLOURS, "Changeovers": "What changes|Minutes / Resin change|30"}, ()),
        ({"Changeovers 1": "From colour" + COLOURS, "Changeovers by resin": "From|To|Time / *|*|30"}, ()),
        ({"Shade change": COLOURS, "Resin change": "From resin|To resin|Time / *|*|30"}, ("Shade change=Color",)),
    ],
)
def test_changeovers_by_attribute(tmp_path, sheets, answers):
    problem = answered(tmp_path, *answers, "combine=max", **MOULDING, **sheets)
    tables = {table.by: table for table in problem.setups}
    white, black = tables["Color"].keys
    assert (white.lower(), black, tables["Color"].times.tolist()) == ("white", "black", [[0, 10], [45, 0]])
    assert (tables["Resin"].change, problem.setups_combine) == (30, "max")
    assert problem.jobs[0].attributes == {"Color": white, "Resin": "PP"}
    assert problem.machines[0].state == {"Color": "black", "Resin": "PP"}


@pytest.mark.parametrize(
    ("sheets", "answers", "mounts"),
    [
        ({"Changeovers": "Attribute|Time / Mould|90"}, (), [90, 90]),
        ({"Changeovers": "Attribute|Time / Mould|90", "Moulds": "Mould|Mount time (h) / a|2 / b|"}, (), [120, 90]),
        ({"Mould changeovers": "|a|b|c / a|0|5|1 / b|10|0|1 / c|20|5|0"}, ("mount=longest",), [20, 5]),
    ],
)
def test_a_mould_that_moves_is_mounted(tmp_path, sheets, answers, mounts):
    problem = answered(tmp_path, *answers, Jobs="Job|Mould|Minutes / 1|a|5 / 2|b|6", **LINES, **sheets)
    assert [each.mount for each in problem.resources] == mounts


@pytest.mark.parametrize(
    "sheets",
    [
        {"Jobs": "Job|Mould|Minutes / 1|a|5"},
        {"Jobs": "Job|Mould|L1|L2 / 1|a|4|5"},
        {"Jobs": "Job|Part|Qty / 1|p|5", "Parts": "Part|Mould|L1 (min/pc)|L2 (min/pc) / p|a|1|1"},
        {"Jobs": "Job|Part|Minutes / 1|p|5", "Parts": "Part|Mould / p|a"},
    ],
)
def test_a_job_runs_only_where_its_mould_fits(tmp_path, sheets):
    assert of_jobs(answered(tmp_path, Moulds="Mould|Presses / a|L2", **LINES, **sheets), "processing") == [{"L2": 5}]


def test_a_mount_time_may_be_the_changeover_too(tmp_path):
    problem = answered(
        tmp_path,
        "tool changes=mount",
        Jobs="Job|Mould|Minutes / 1|a|5 / 2|b|6",
        Machines="Machine|Current mould / L1|b",
        Moulds="Mould|Mould change (min) / a|90 / b|60",
    )
    (table,) = problem.setups
    assert (table.by, table.keys, table.times.tolist()) == ("Mould", ("a", "b"), [[0, 60], [90, 0]])
    assert problem.machines[0].state == {"Mould": "b"}


@pytest.mark.parametrize(
    ("sheets", "answers", "sizes"),
    [
        ({"Jobs": "Job|Hours|Weight (kg) / A|6|400"}, (), [0.4]),
        ({"Jobs": "Job|Hours|Qty|Weight per piece (kg) / A|6|100|3"}, (), [0.3]),
        ({"Jobs": "Job|Hours|Qty|Weight (kg) / A|6|100|300"}, ("size=Weight (kg)",), [0.3]),
        ({"Jobs": "Job|Part|Hours|Qty / A|p|6|100", "Parts": "Part|Unit weight (g) / p|500"}, (), [0.05]),
        ({"Jobs": "Job|Hours / A|6"}, ("sizes=1",), [None]),
    ],
)
def test_sizes_are_in_the_unit_of_the_oven(tmp_path, sheets, answers, sizes):
    problem = answered(tmp_path, *answers, Ovens="Oven|Max load (t) / O1|2", **sheets)
    assert (problem.machines[0].capacity, of_jobs(problem, "size")) == (2, sizes)


ROUTED = {"Jobs": "Order|Part|Qty|Finished qty / A|p|100|50"}


@pytest.mark.parametrize(
    "sheets",
    [
        {"Routing": "Part|Step|Machine|Min/pc|Outside|Lead time (days) / p|1|Saw|2|| / p|2|Plater||yes|3"},
        {
            "Routing": "Part|Step|Machine|Min/pc / p|1|Saw|2 / p|2|Plater|",
            "Machines": "Machine|Subcontractor|Lead time (days) / Saw|no| / Plater|yes|3",
        },
    ],
)
def test_an_outside_step_takes_its_lead_time_whatever_the_quantity_and_the_shifts(tmp_path, sheets):
    problem = answered(tmp_path, **ROUTED, **sheets, Shifts="Days|From|To / Mon-Fri|06:00|14:00")
    assert [step.processing for step in problem.jobs[0].route] == [{"Saw": 100}, {"Plater": 3 * DAY}]
    assert {each.id: each.unlimited for each in problem.machines} == {"Saw": False, "Plater": True}
    assert [each.on for each in problem.calendars] == [None]


def test_held_until_and_attached_setups(tmp_path):
    problem = answered(
        tmp_path,
        Jobs="Job|Minutes / A|5",
        Machines="Machine|Stage|Held until / T1|mix|next step ends / T2|mix|Next step starts / F|fill|",
        Settings="Setting|Value / Setup rule|attached",
    )
    assert [each.blocks_until for each in problem.machines] == ["next_end", "next_start", None]
    assert problem.setup_starts == "attached"


def test_lots_and_transfers_are_in_pieces(tmp_path):
    problem = answered(
        tmp_path,
        Jobs="Order|Part|Qty|Smallest lot / A|p|100|30 / B|p|20|30",
        Routing="Part|Step|Machine|Min/pc|Transfer batch / p|1|Saw|2|25 / p|2|Mill|1| / p|3|Pack|1|",
    )
    assert of_jobs(problem, "lots") == [3, None]
    assert [[step.transfer for step in job.route] for job in problem.jobs] == [[None, 0.25, None], [None, 1, None]]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Modes": "Part|Machine|Min/pc|Needs|Cost / p|L1|2|| / p|L1|1|helper|15"},
        {"Rates": "Part|Mode|Machine|Min/pc|Needs|Cost / p|alone|L1|2|| / p|helped|L1|1|helper|15"},
    ],
)
def test_modes(tmp_path, sheets):
    problem = answered(tmp_path, Jobs="Order|Part|Qty / A|p|10", **LINES, **sheets)
    modes = [{"processing": {"L1": 20}}, {"processing": {"L1": 10}, "needs": {"helper": 1}, "cost": 15}]
    assert of_jobs(problem, "modes") == [modes]


def test_each_mould_of_a_part_is_a_mode_unless_the_order_names_one(tmp_path):
    problem = answered(
        tmp_path,
        Jobs="Order|Part|Qty|Mould / A|p|80| / B|p|80|big",
        Rates="Part|Machine|Mould|Cycle time (s) / p|L1|small|30 / p|L2|big|30",
        Moulds="Mould|Cavities / small|2 / big|8",
    )
    small, big = {"processing": {"L1": 20}, "needs": {"small": 1}}, {"processing": {"L2": 5}, "needs": {"big": 1}}
    assert of_jobs(problem, "modes") == [[small, big], [big]]


ORDERS = {"Jobs": "Order|Part|Qty|Hours / A|cup|2000|1", **LINES}
RESIN = {
    "Materials": "Material|On hand|Unit / Resin|30|kg / Ink|1|l",
    "Deliveries": "Material|Date|Quantity (t) / resin|2027-03-02|0.5",
}


@pytest.mark.parametrize(
    "sheets",
    [
        {"BOM": "Product|Material|Qty per piece (g) / cup|Resin|25"},
        {"BOM": "Material|Component|Quantity|Unit|Base quantity / cup|Resin|2.5|kg|100"},
        {"Bill of materials": "Part|Resin (kg per 1000 pcs) / cup|25"},
        {"Bill of materials": "Order|Material|Material needed (kg) / A|Resin|50"},
        {"Parts": "Part|Raw material|Usage (g/pc) / cup|Resin|25"},
        {"Parts": "Part|Material|Material per piece (g) / cup|Resin|25"},
        {"Jobs": "Order|Hours|Material|Material needed (kg) / A|1|Resin|50"},
        {"Jobs": "Order|Part|Qty|Hours|Resin (kg) / A|cup|2000|1|50"},
    ],
)
def test_two_thousand_cups_take_fifty_kilograms(tmp_path, sheets):
    problem = answered(tmp_path, **ORDERS | RESIN | sheets)
    assert of_jobs(problem, "consumes") == [{"Resin": 50}]
    assert problem.to_dict()["materials"] == [{"id": "Resin", "stock": 30, "deliveries": [[18, 500]]}]


@pytest.mark.parametrize(
    ("headings", "cells", "pieces"),
    [
        ("Quantity", "1,200.00", 1200),
        ("Stückzahl", "50", 50),
        ("Quantity|Qty done", "100|40", 60),
        ("Quantity|Unit", "5|dozen", 60),
    ],
)
def test_the_parts_of_a_split_order_count_the_pieces_that_are_planned(tmp_path, headings, cells, pieces):
    problem = answered(tmp_path, Jobs=f"Job|Min/pc|Max lots|{headings} / A|1|2|{cells}", **LINES)
    halves = [{"job": "A", "machine": line, "start": 0, "share": 0.5} for line in ("L1", "L2")]
    found = [(op.end, pieces_of(op, problem.jobs[0])) for op in check(problem, halves).result.operations]
    assert found == [(pieces / 2, pieces / 2)] * 2


def test_a_finished_step_has_taken_its_material(tmp_path):
    problem = answered(
        tmp_path,
        Jobs="Order|Part|Qty|Step|Machine|Hours|Status / A|cup|10|1|L1|1|done / A|cup|10|2|L2|1| / B|cup|20|1|L1|3|",
        BOM="Part|Material|Qty per / cup|Resin|1",
        Stock="Material|Stock / Resin|50",
    )
    assert of_jobs(problem, "consumes") == [None, {"Resin": 20}]


def test_a_bill_of_two_levels_with_steps(tmp_path):
    problem = answered(
        tmp_path,
        "missing materials=plenty",
        Jobs="Order|Part|Qty / A|bike|10 / B|wheel|20",
        Routing="Part|Step|Machine|Min/pc / bike|10|L1|1 / bike|20|L2|1 / wheel|10|L1|1",
        BOM="Parent|Component|Qty per|Step / bike|wheel|2|20 / wheel|spoke|32|",
    )
    bike, wheel = problem.jobs
    assert [step.consumes for step in bike.route] == [None, {"wheel": 20}]
    assert (wheel.consumes, wheel.produces, [each.id for each in problem.materials]) == (None, {"wheel": 20}, ["wheel"])


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Jobs": "Job|Minutes|Early cost / A|5|3"}, "with no unit of time"),
        ({"Jobs": "Job|Minutes|Max early / A|5|3"}, "with no unit of time"),
        ({"Jobs": "Job|Minutes|Optional / A|5|yes"}, "no column says what that costs"),
        ({"Jobs": "Job|Minutes|Weight|Late cost per day / A|5|2|3"}, "how much an order counts"),
        ({"Jobs": "Job|Minutes|Qty|Min lot size / A|5|20|3"}, "What does it mean"),
        ({"Machines": "Machine|Capacity (kg) / L1|5"}, "What does it mean"),
        ({"Machines": "Machine|Hourly rate / L1|5"}, "What does it mean"),
        ({"Changeovers": "Attribute|Time / Colour|5"}, 'no column "Colour"'),
        ({"Operators": "Operator|Skills / Ann|welding"}, "nothing needs these skills"),
        (RESIN, "no job consumes it"),
        (RESIN | {"BOM": "Made into|Component|Qty per / cup|Resin|5"}, "which jobs a row is for"),
        (RESIN | {"BOM": "Part|Material|Qty / cup|Resin|5 / CUP|Ink|1"}, "spell it one way"),
        (RESIN | {"BOM": "Part|Material|Qty / cup|Resin|5", "Deliveries": "Item|Date|Qty / Rezin|9|5"}, "Did you mean"),
        (RESIN | {"BOM": "Order|Material|Qty / A|Resin|5"}, "What does it mean"),
        (RESIN | {"BOM": "Part|Material|Qty / mug|Resin|5"}, 'no row for "cup"'),
        ({"Parts": "Part|Max lots / cups|4"}, '"cups", which is like "cup"'),
        ({"Machines": "Machine|Can make / L1|cup / L2|lid, cup."}, '"cup.", which is like "cup"'),
        ({"Jobs": "Job|Minutes|Machine / A|5|Press", "Machines": "Machine|Group / L1|Press / L2|Prses"}, "Prses"),
        ({"Jobs": "Job|Minutes|Skill / A|5|welding", "People": "Name|Skills / Ann|welding / Bo|weldng"}, "weldng"),
        (
            RESIN | {"BOM": "Part|Material|Qty / cup|Resin|5", "Materials": "Material|Stock (kg) / Resins|9"},
            "Resins",
        ),
        ({"BOM": "Part|Material|Qty / cup|Ink|5", "Deliveries": "Material|Date|Qty / Ink|2027-02-01|5"}, "before the"),
    ],
)
def test_a_doubt_is_asked(tmp_path, sheets, words):
    assert words in str(questions(typed_folder(tmp_path, **ORDERS | sheets), **START)[0])


@pytest.mark.parametrize(
    ("sheets", "place", "cure"),
    [
        ({"Jobs": "Job|Minutes|Value|Optional / A|5||yes / B|5|1|"}, "row 2", "Give its value or penalty"),
        ({"Jobs": "Job|Minutes|Late cost per day / A|5|2%"}, "row 2, column C", "Give the amount of money"),
        ({"Jobs": "Job|Minutes|Lost profit / A|5|-4"}, "row 2, column C", "is negative"),
        ({"Jobs": "Job|Minutes|Transfer batch / A|5|4"}, "row 2", "goes by its quantity"),
        ({"Jobs": "Job|Minutes|Max lots / A|5|0"}, "row 2", "Give 1 to"),
        ({"Machines": "Machine|Held until / L1|next step ends / L2|lunch"}, "row 3, column B", "next step starts"),
        ({"Jobs": "Job|Minutes|Skill / A|5|weld", "People": "Name|Skills / Ann|welds2"}, "row 2, column C", "nobody"),
        ({"Jobs": "Job|Minutes|Colour / A|5|red / B|5|", "Changeovers": "By|Time / Colour|5"}, "row 3", "Give one"),
        ({"Jobs": "Job|Minutes|Mould / A|5|m", "Moulds": "Mould|Count|Mount time / m|2|5"}, "column C", "own row"),
        (RESIN | {"BOM": "Part|Material|Qty (l) / cup|Resin|5"}, "row 2, column C", "Use one unit"),
        (RESIN | {"BOM": "Part|Step|Material|Qty / cup|7|Resin|5"}, "row 2", 'has no step "7"'),
    ],
)
def test_a_fault_names_its_place_and_its_cure(tmp_path, sheets, place, cure):
    fault = refusal(tmp_path, None, START, **ORDERS | sheets)
    assert place in fault
    assert cure in fault
