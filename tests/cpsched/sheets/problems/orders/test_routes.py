"""Operations by order, and routings by product."""

import pytest

from cpsched import solve
from tests.support.spreadsheets import book, of_jobs, refusal

ROUTES = [[{"processing": {"Saw": 10}}, {"processing": {"Mill": 20}}], [{"processing": {"Mill": 15}}]]
ORDERS = "Order|Part|Qty / A|Shelf|10 / B|Door|5"


@pytest.mark.parametrize(
    "sheets",
    [
        {"Export": "Order|Op|Work Center|Minutes / A|100|Mill|20 / A|20|Saw|10 / B|10|Mill|15"},
        {"Operations": "Order|Operation|Machine|Time / A|Cutting|Saw|10 / |Boring|Mill|20 / B|Boring|Mill|15"},
        {"Orders": ORDERS, "Ops": "Order No|Seq|Operation|Resource|min/pc / A|2|x|Mill|2 / A|1|y|Saw|1 / B|1|x|Mill|3"},
        {"Orders": ORDERS, "Routes": "Part|Machine|pcs/h / Shelf|Saw|60 / Shelf|Mill|30 / Door|Mill|20"},
        {
            "Aufträge": "Auftrag|Material|Menge / A|Shelf|10 / B|Door|5",
            "Arbeitsplan": "Material|Vorgang|Arbeitsplatz|te (min)|Basismenge / Shelf|0010|Saw|100|100 / "
            "Shelf|0020|Mill|2|1 / Door|0010|Mill|3|1",
        },
        {
            "Orders": ORDERS,
            "Machines": "Machine / Saw / Mill",
            "Steps": "Job|Step|Saw|Mill / A|1|10| / A|2||20 / B|1||15",
        },
    ],
)
def test_layouts(sheets, tmp_path):
    assert of_jobs(book(tmp_path, **sheets)[0], "route") == ROUTES


def test_one_list_gives_the_jobs_too(tmp_path):
    rows = "Order|Customer|Op|Text|Machine|Time|Due / A|Acme|10|cut|Saw|1|50 / A|Acme|20|bore|Mill|2|90"
    job = book(tmp_path, Orders=rows)[0].jobs[0]
    assert (job.due, job.labels) == (90, {"Customer": "Acme"})


def test_waits_tools_and_setups_of_steps(tmp_path):
    steps = "Order|Step|Machine|Time|Setup|Cooling time|Max wait|Fixture / A|1|Saw|1|4|30|| / A|2|Saw|2|6||45|F1"
    problem, _ = book(tmp_path, Orders=steps)
    assert of_jobs(problem, "route")[0][1] == {
        **{"processing": {"Saw": 2}, "setup": 6, "min_wait": 30, "max_wait": 45, "needs": {"F1": 1}}
    }
    assert problem.setups == ()


@pytest.mark.parametrize(("answer", "times"), [("piece time=Run time", [10, 10]), ("processing=Run time", [1, 2])])
def test_a_routings_time_may_be_for_one_piece(answer, times, tmp_path):
    routing = "Part|Step|Machine|Run time / Shelf|1|Saw|1 / Door|1|Saw|2"
    problem, _ = book(tmp_path, None, {"answers": [answer]}, Orders=ORDERS, Routing=routing)
    assert [job.route[0].processing["Saw"] for job in problem.jobs] == times


def test_an_order_without_steps_and_steps_without_an_order(tmp_path):
    steps, answers = "Order|Step|Machine|Time / A|1|Saw|1 / C|1|Saw|1", {"answers": ["missing jobs"]}
    assert 'no time or rate for "B"' in refusal(tmp_path, None, answers, Orders=ORDERS, Operations=steps)
    assert "1 row (for no listed job)" in book(tmp_path, None, answers, Orders="Order / A")[1]


WELD_AND_SEW = (
    "Order|Step|Operation|Machine|Time|Due / A|1|Cut|Saw|30|99 / A|2|Weld|Welder|90|99 / A|2|Sew|Needle|20|99 / "
    "A|3|Fit|Bench|15|99"
)


@pytest.mark.parametrize(("way", "end"), [("side by side", 135), ("in turn", 155), ("alternatives", 65)])
def test_different_operations_with_one_step_number(way, end, tmp_path):
    problem, _ = book(tmp_path, None, {"answers": [way]}, Orders=WELD_AND_SEW)
    result = solve(problem, workers=1)
    assert (result.metrics["makespan"], result.objective) == (end, max(end - 99, 0))
    assert [job.id for job in problem.jobs if job.due] == ["A"]


def test_the_parts_of_a_split_order_share_its_weight_and_its_successor(tmp_path):
    rows = "Order|Step|Machine|Qty|Pcs/h|After / A|10|P1|400|60| / A|10|P2|200|60| / B|10|P2|60|60|A"
    problem, _ = book(tmp_path, None, {"answers": ["side by side"]}, Orders=rows)
    assert of_jobs(problem, "weight") == [0.5, 0.5, None]
    assert of_jobs(problem, "after") == [None, None, ["A / P1", "A / P2"]]


def test_a_step_runs_on_any_machine_only_if_it_says_so(tmp_path):
    sheets = {"Orders": "Order|Step|Time / A|1|5 / A|2|6", "Machines": "Machine / Saw / Mill"}
    assert "this step names no machine" in refusal(tmp_path, **sheets)
    assert of_jobs(book(tmp_path, None, {"answers": ["no machine=any"]})[0], "route")[0][0] == {"processing": 5}


def test_a_process_stands_for_the_machines_of_its_stage(tmp_path):
    sheets = {"Routing": "Part|Process / Shelf|Cut / Shelf|Bore / Door|Bore", "Orders": ORDERS}
    machines = "Machine|Process|Pcs/h / Saw|Cut|60 / Mill|Bore|30"
    routes = of_jobs(book(tmp_path, Machines=machines, **sheets)[0], "route")
    assert routes == [ROUTES[0], [{"processing": {"Mill": 10}}]]
