"""Operations by order, and routings by product."""

import pytest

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
        **{"processing": {"Saw": 2}, "family": "setup 6", "min_wait": 30, "max_wait": 45, "needs": {"F1": 1}}
    }
    assert problem.setups[0].times.tolist() == [[4, 6], [4, 6]]


def test_a_whole_time_beside_quantities_is_pointed_out(tmp_path):
    routing = "Part|Step|Machine|Run time / Shelf|1|Saw|1 / Door|1|Saw|2"
    assert '--column "operations.piece time=Run time"' in book(tmp_path, Orders=ORDERS, Routing=routing)[1]
    problem, _ = book(tmp_path, None, {"columns": {"operations.piece time": "Run time"}})
    assert [job.route[0].processing for job in problem.jobs] == [{"Saw": 10}, {"Saw": 10}]


def test_an_order_without_steps_and_steps_without_an_order(tmp_path):
    steps = "Order|Step|Machine|Time / A|1|Saw|1 / C|1|Saw|1"
    assert 'no time or rate for "B"' in refusal(tmp_path, Orders=ORDERS, Operations=steps)
    assert 'no job is called "C"' in book(tmp_path, Orders="Order / A")[1]
