from datetime import datetime
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest

from cpsched import InputError, Problem, Result, charts, check
from cpsched.charts import marks
from cpsched.charts.colours import colours_for
from cpsched.charts.layout import lay_out
from tests.support import workshop

NAME, FAMILY, MACHINE = "<b>$x$ %{y}", "_<i>&amp;", "</script><u>"
SVG = "{http://www.w3.org/2000/svg}"


def plan(**fields):
    """B follows a changeover from 40 to 50, and ends at 100, late by 10."""
    problem = Problem(
        version=1,
        name="</title>$plan$",
        stages=["mix", "fill"],
        machines=[
            {"id": "filler", "stage": "fill", "available": 20},
            {"id": MACHINE, "stage": "mix"},
            {"id": "idle", "stage": "fill"},
        ],
        jobs=[
            {"id": NAME, "family": FAMILY, "processing": {"mix": 40, "fill": 30}, "due": 70},
            {"id": "B", "family": "black", "processing": {"mix": 30, "fill": 20}, "due": 90},
        ],
        setups=[{"on": ["mix"], "keys": [FAMILY, "black"], "times": [[0, 10], [10, 0]]}],
        **fields,
    )
    operations = [
        dict(zip(("job", "stage", "machine", "setup", "start", "end"), each, strict=True))
        for each in [
            (NAME, "mix", MACHINE, 0, 0, 40),
            ("B", "mix", MACHINE, 10, 50, 80),
            (NAME, "fill", "filler", 0, 40, 70),
            ("B", "fill", "filler", 0, 80, 100),
        ]
    ]
    report = check(problem, operations)
    assert report.ok
    figures = {"objective": 100, "bound": 90, "gap": 0.1, "seconds": 0, "metrics": report.metrics}
    return Result(status="feasible", method="hand", operations=operations, **figures), problem


def boxes(chart):
    return {layer.key: [box[:3] for box in layer.boxes] for layer in (*marks.shading(chart), *marks.layers(chart))}


def test_layout():
    chart = lay_out(*plan())
    assert chart.rows == [MACHINE, "filler", "idle"]
    assert chart.bands == [("mix", 0, 0), ("fill", 1, 2)]
    assert {bar.run.op.job: bar.lateness for bar in chart.bars} == {NAME: 0, "B": 10}
    assert boxes(chart) == {
        "unavailable": [(1, 0, 20)],
        "changeovers": [(0, 40, 50)],
        "late": [(0, 50, 80), (1, 80, 100)],
    }
    assert "2 jobs, 1 late" in chart.subtitle


def test_families_get_colours_of_their_own():
    assert len(set(colours_for([f"F{index}" for index in range(100)]).values())) == 100
    assert colours_for(["White", "red"])["White"] == "#ffffff"
    assert len(set(colours_for(["White", "white"]).values())) == 2


def test_bars_keep_their_lengths_when_the_clocks_go_back():
    chart = lay_out(*plan(start=datetime(2027, 10, 31, 2, 0, tzinfo=ZoneInfo("Europe/Berlin"))))
    assert chart.moment(100) == datetime(2027, 10, 31, 3, 40)
    assert chart.view.words.when(100) == "Sun 2027-10-31 02:40"


def test_names_stay_text_in_a_picture(tmp_path):
    charts.gantt(*plan(start="2027-03-01T06:00"), tmp_path / "plan.svg")
    picture = ElementTree.parse(tmp_path / "plan.svg")
    texts = {each.text for each in picture.iter(SVG + "text")}
    assert {NAME, FAMILY, MACHINE, "</title>$plan$", "mix", "idle", "changeover", "late job", "07:00"} <= texts
    groups = {each.get("id"): len(each.findall(f".//{SVG}path")) for each in picture.iter(SVG + "g")}
    assert (groups["jobs"], groups["changeovers"], groups["late"]) == (4, 1, 2)


@pytest.mark.parametrize(("name", "magic"), [("plan.PNG", b"\x89PNG"), ("plan.pdf", b"%PDF")])
def test_the_suffix_decides_the_kind(tmp_path, name, magic):
    charts.gantt(*plan(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_a_notebook_gets_the_page_without_any_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "find_spec", lambda name: None)
    result, problem = plan()
    charts.gantt(result, problem, tmp_path / "plan.html")
    frame = ElementTree.fromstring(result.for_problem(problem).gantt()._repr_html_().replace("\n", "&#10;"))
    assert frame.get("srcdoc") == (tmp_path / "plan.html").read_text("utf-8")


def test_what_cannot_be_drawn_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="End the name in"):
        charts.require("plan.jpg")
    with pytest.raises(InputError, match="folder does not exist"):
        charts.gantt(*plan(), tmp_path / "absent/plan.html")
    with pytest.raises(InputError, match="the problem that it solves"):
        charts.gantt(plan()[0], Problem.from_arrays([[1]]))
    monkeypatch.setattr(charts, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[plot\]"):
        charts.require("plan.png")
    charts.gantt(*plan(), tmp_path / "plan.html")  # the page needs no library


def test_the_marks_of_plant_rules():
    chart = lay_out(workshop.plan(), workshop.problem())
    assert chart.rows == ["saw", workshop.PRESS, "fitter"]
    assert boxes(chart) == {
        "closed": [(row, 480, 4260) for row in range(3)],
        "changeovers": [(0, 120, 150), (1, 4300, 4330)],
        "pauses": [(0, 480, 4260)],
        "late": [(0, 0, 120), (0, 150, 480), (0, 4260, 4330), (1, 120, 180), (1, 4330, 4390)],
        "slack": [(1, 4380, 4390)],
        "full-load": [(2, 120, 150), (2, 4300, 4330)],
    }
    assert {sign.key: [(bar.row, time) for bar, time in sign.places] for sign in marks.signs(chart)} == {
        "deadlines": [(1, 4380)],
        "pins": [(0, 0)],
        "changes": [(1, 225)],
        "broken": [(1, 4360)],
    }


def test_pictures_tell_of_broken_rules(tmp_path):
    result = workshop.plan()
    result.gantt(tmp_path / "plan.svg")
    texts = {each.text for each in ElementTree.parse(tmp_path / "plan.svg").iter(SVG + "text")}
    assert {workshop.CONFLICT, result.violations[0].message, "closed", "paused", "now", "B-200 [1]"} <= texts
    assert "blue · Acme" in texts


def test_the_user_s_time_zone_setting_does_not_move_a_picture(tmp_path):
    import matplotlib

    with matplotlib.rc_context({"timezone": "Asia/Tokyo"}):
        charts.gantt(*plan(start="2027-03-01T06:00"), tmp_path / "plan.svg")
    assert "07:00" in {each.text for each in ElementTree.parse(tmp_path / "plan.svg").iter(SVG + "text")}
