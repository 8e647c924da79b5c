"""Costs, loads, parts, people and material, as they are shown. tests/support/works.py works the plan out."""

import io
import math
from itertools import combinations

import openpyxl
import pytest

from cpsched import InputError, Problem, check, compare
from cpsched.charts.layout import lay_out
from cpsched.charts.marks import layers, shading
from cpsched.checking.findings import SOFT_KINDS
from cpsched.cli.summary import describe_result
from cpsched.views.loads import machine_utilisation, resource_loads
from cpsched.views.parts import quantity_in
from cpsched.views.plan import PlanView
from tests.support import works
from tests.support.plants import job, plant, rows
from tests.support.random_plans import random_judgements

COSTS = "It costs 147: 40 for lateness, 40 for jobs left out, 35 for running, 7 for changeovers, 25 for overtime."


@pytest.fixture(scope="module")
def plan():
    return works.plan()


@pytest.fixture(scope="module")
def sheets(plan):
    """Each as a list of rows by heading."""
    plan.write(stream := io.BytesIO(), "xlsx")
    found = {}
    for sheet in openpyxl.load_workbook(stream):
        headings, *body = (row for row in sheet.iter_rows(values_only=True) if row[1] is not None)
        found[sheet.title] = [dict(zip(headings, row, strict=True)) for row in body]
    return found


def cells(sheet, *headings):
    return [tuple(row[heading] for heading in headings) for row in sheet]


def test_the_summary_and_the_notebook_count_money(plan):
    # 2 × 20 late, the gold's 40, 35 minutes of the press at 1, one change of colour at 7, and one span at 25.
    text, html = describe_result(works.problem(), plan), plan._repr_html_()
    for said in (COSTS, "1 of 5 jobs is late", "1 of 6 jobs is left out", "wire first runs short at 50, by 5"):
        assert said in text
        assert said in html
    assert "{lids [2]} 50%, {cups [2], pins} 80%, {pots [2]} 100%" in text
    assert "frames (67)" in text
    assert works.GOLD not in html


def test_the_workbook_lists_what_is_left_out_and_bought(sheets):
    assert cells(sheets["Left out"], "Job", "Cost of leaving it out") == [(works.GOLD, 40)]
    assert cells(sheets["Overtime to call in"], "Machine", "From", "Until", "Cost") == [("oven", 100, 140, 25)]
    assert ("Cost in all", 147) in cells(sheets["Summary"], "Plan", "Summary")


def test_run_lists_say_what_changes_and_how_full_a_load_is(sheets):
    assert cells(sheets["press"], "What changes") == [(None,), ("colour, resin",), ("resin",)]
    assert cells(sheets["oven"], "Load", "How full")[1:3] == [(2, "80% full (8 of 10)"), (2, None)]


def test_each_person_has_a_list_with_whole_pieces(sheets):
    assert cells(sheets["Ann"] + sheets["Bo"], "Machine", "Skill", "Pieces") == [
        ("bench 1", "welding", 67),
        ("bench 2", "welding", 33),
    ]


def test_stock_moves_lot_by_lot(sheets):
    assert cells(sheets["Stock over time"], "When", "Stock") == [(0, 10), (10, 0), (50, 5), (50, -5)]
    assert cells(sheets["Material levels"], "First short at", "Short by", "Short for") == [(50, 5, "frames")]


def test_a_load_counts_once_and_overtime_is_open(plan):
    shares = machine_utilisation(PlanView(plan, works.problem()))
    assert (shares["oven"].processing, shares["oven"].open_time, shares["press"].open_time) == (110, 120, 100)
    assert (shares["press"].blocked, shares["plater"].share) == (20, None)


def test_a_load_holds_its_operator_once():
    problem = plant([{"id": "M", "capacity": 2}], A=4, B=3, resources=[{"id": "hand", "each": 1}])
    [load] = resource_loads(PlanView(check(problem, rows("A M 0, B M 0")).result, problem))
    assert (load.peak, load.utilisation.processing) == (1, 4)


def test_a_changeover_names_the_tool_that_it_mounts():
    needs = {"needs": {"die": 1}}
    problem = plant("M N", A=job(2, **needs), B=job(2, **needs), resources=[{"id": "die", "mount": 3}])
    runs = PlanView(check(problem, rows("A M 0, B N 5")).result, problem).runs
    assert [run.changeover_of for run in runs] == [(), ("mount die",)]


@pytest.mark.parametrize(
    ("labels", "quantity"),
    [
        ({"Qty": "120 pcs"}, 120),
        ({"Quantity": "120", "Open quantity": "70"}, 70),
        ({"Quantity": "120", "Quantity made": "50"}, None),
        ({"Quantity": "1.200"}, None),
        ({"Customer": "12"}, None),
    ],
)
def test_pieces_come_from_a_label_that_leaves_no_doubt(labels, quantity):
    assert quantity_in(labels) == quantity


def test_the_chart_draws_blocked_time_and_overtime(plan, tmp_path):
    chart = lay_out(plan, works.problem(), "resin")
    drawn = {each.key: [box[:3] for box in each.boxes] for each in (*layers(chart), *shading(chart))}
    assert drawn["blocked"] == [(0, 40, 50), (0, 70, 80)]
    assert drawn["overtime"] == [(1, 100, chart.span[1])]
    assert 1 not in {row for row, *_ in drawn["closed"]}
    assert [bar.colour for bar in chart.bars[:3]] == [chart.legend[resin] for resin in ("PP", "ABS", "PP")]
    plan.gantt(path := tmp_path / "plan.svg", colour_by="resin")
    assert all(text in path.read_text() for text in ('id="blocked"', 'id="shortage"', "colour, resin", "It costs 147"))
    with pytest.raises(InputError, match=r'no attribute "resn" to colour by\. Did you mean "resin"'):
        plan.gantt(colour_by="resn")


def test_the_chart_shows_nobody_at_work_while_their_work_pauses():
    hours = [{"on": ["Ann"], "open": [[0, 10]], "repeat": 20}]
    problem = plant(A=job(6, needs={"welding": 1}), resources=[{"id": "Ann", "skills": "welding"}], calendars=hours)
    chart = lay_out(check(problem, rows("A M 8")).result, problem)
    [in_use] = (each.boxes for each in layers(chart) if each.key == "full-load")
    assert ([box[:3] for box in in_use], chart.bands[0].stage) == ([(1, 8, 10), (1, 20, 24)], "people")


def test_compare_counts_money():
    problem = Problem(
        machines=[{"id": "M", "cost": 1}], jobs=[job(4, id="A", due=4), job(3, id="B", due=4, rejection=5)]
    )
    found = compare(problem, {"M": ["A"]})
    assert (found.figures["cost"], found.figures["left_out"], found.dropped) == ((10, 9), (0, 1), ("B",))
    assert 'Left out only in "plan":\n  B: 5' in found.text


def test_the_order_of_the_rows_fills_loads():
    problem = plant([{"id": "M", "capacity": 2}], A=4, B=3, C=2)
    assert compare(problem, rows("A M 0, B M 4, C M 7")).figures["finish"] == (6, 9)


def test_any_plan_can_be_shown():
    for problem, [judged] in random_judgements(range(15), plans=1):
        result = judged.result
        chart = lay_out(result, problem)
        for one, other in combinations(chart.bars, 2):
            if one.row == other.row and max(one.run.op.start, other.run.op.start) < min(one.run.leave, other.run.leave):
                assert max(one.lane[0], other.lane[0]) >= min(one.lane[1], other.lane[1])
        assert sorted(bar.run.op.job for bar in chart.bars if bar.run.is_last) == sorted(chart.view.completion)
        assert all(load.peak <= load.resource.capacity for load in chart.loads)
        assert all(math.isfinite(box.top) for layer in layers(chart) for box in layer.boxes)
        assert all(name in result.gantt().html + describe_result(problem, result) for name in result.rejected)
        assert not compare(problem, result, result).moved
        assert {each.kind for each in compare(problem, result).first.violations} <= SOFT_KINDS
