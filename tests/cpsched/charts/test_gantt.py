import html
import json
import os
import re
import shutil
import subprocess
from datetime import datetime
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest

from cpsched import InputError, Problem, Result, charts, check
from cpsched.charts.colours import colours_for
from cpsched.charts.layout import lay_out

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


def test_layout():
    chart = lay_out(*plan())
    assert chart.rows == [MACHINE, "filler", "idle"]
    assert chart.bands == [("mix", 0, 0), ("fill", 1, 2)]
    assert [(bar.row, bar.start, bar.end, bar.previous.id) for bar in chart.changeovers] == [(0, 40, 50, NAME)]
    assert {bar.job.id: bar.lateness for bar in chart.bars} == {NAME: 0, "B": 10}
    assert chart.unavailable == [(1, 20)]
    assert "2 jobs, 1 late" in chart.subtitle


def test_families_get_colours_of_their_own():
    assert len(set(colours_for([f"F{index}" for index in range(100)]).values())) == 100
    assert colours_for(["White", "red"])["White"] == "#ffffff"
    assert len(set(colours_for(["White", "white"]).values())) == 2


def test_bars_keep_their_lengths_when_the_clocks_go_back():
    chart = lay_out(*plan(start=datetime(2027, 10, 31, 2, 0, tzinfo=ZoneInfo("Europe/Berlin"))))
    assert chart.moment(100) == datetime(2027, 10, 31, 3, 40)
    assert chart.when(100) == "Sun 2027-10-31 02:40"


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


def test_a_notebook_gets_a_figure():
    result, problem = plan()
    traces = {trace.name: trace for trace in result.for_problem(problem).gantt().data}
    assert (traces["black"].base, traces["black"].x, traces["black"].y) == ((50, 80), (30, 20), (0, 1))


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


PROBE = """<script>
const errors = [];
addEventListener("error", event => errors.push(event.message));
addEventListener("load", async () => {
  const pause = () => new Promise(resolve => setTimeout(resolve, 300));
  const texts = selector => [...document.querySelectorAll(selector)].map(node => node.textContent);
  const mouse = async (kind, x, y) => {
    const init = {bubbles: true, clientX: x, clientY: y, buttons: kind == "mouseup" ? 0 : 1};
    if (kind == "hover") init.buttons = 0;
    document.elementFromPoint(x, y).dispatchEvent(new MouseEvent(kind == "hover" ? "mousemove" : kind, init));
    await pause();
  };
  await pause();
  const boxes = [...document.querySelectorAll(".point path")].map(node => node.getBoundingClientRect());
  const seen = {title: document.title, bars: boxes.length, labels: texts(".bartext, .legendtext, .ytick"), hovers: []};
  for (const box of boxes.slice(0, 5)) {
    await mouse("hover", box.x + box.width / 2, box.y + box.height / 2);
    seen.hovers.push(texts(".hovertext .line"));
  }
  const y = boxes[2].y + 5;
  await mouse("mousedown", boxes[2].left, y);
  await mouse("mousemove", boxes[2].right, y);
  await mouse("mouseup", boxes[2].right, y);
  seen.zoomed = document.getElementById("chart").layout.xaxis.range;
  seen.fetched = performance.getEntriesByType("resource").map(entry => entry.name);
  document.documentElement.innerHTML = "<pre id=seen></pre>";
  document.getElementById("seen").textContent = JSON.stringify({...seen, errors});
});
</script>"""


def test_the_page_works_offline_in_a_browser(tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    page = tmp_path / "plan.html"
    charts.gantt(*plan(start="2027-03-01T06:00"), page)
    source = page.read_text("utf-8")
    assert not re.search(r"<script[^>]* src=", source[:2000] + source[-20_000:])
    page.write_text(source.replace("</head>", PROBE + "</head>", 1), "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync dump-dom virtual-time-budget=20000 window-size=1400,800"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [browser, *(f"--{flag}" for flag in flags.split()), "--host-resolver-rules=MAP * ~NOTFOUND"]
    command += [f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    output = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True).stdout
    seen = json.loads(html.unescape(re.search(r'<pre id="seen">(.*)</pre>', output)[1]))

    assert (seen["errors"], seen["fetched"], seen["title"]) == ([], [], "</title>$plan$")
    assert seen["bars"] == 4 + 1 + 1 + 2  # operations, the changeover, the filler's wait, late marks
    assert {NAME, FAMILY, f"mix   {MACHINE}", "idle"} <= set(seen["labels"])
    first, _, _, late, changeover = seen["hovers"]
    assert first[:4] == [NAME, f"Family: {FAMILY}", f"Machine: {MACHINE}", "Start: Mon 2027-03-01 06:00"]
    assert late[-2:] == ["Due: Mon 2027-03-01 07:30", "Late by 10 minutes"]
    assert changeover[:3] == ["Changeover", f"From: {NAME} ({FAMILY})", "To: B (black)"]
    for end, expected in zip(seen["zoomed"], ("06:50", "07:20"), strict=True):  # dragged along B's first bar
        assert abs(datetime.fromisoformat(end) - datetime.fromisoformat(f"2027-03-01 {expected}")).total_seconds() < 30
