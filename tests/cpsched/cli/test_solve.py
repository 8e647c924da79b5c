import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import cpsched
from cpsched.api import solving
from cpsched.formats import write_problem
from tests.support.command import run

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")
ENDLESS = [sys.executable, "-m", "cpsched", "solve", "large.json", "--method", "search", "--workers", "1"]


@pytest.fixture
def no_solve(monkeypatch):
    monkeypatch.setattr(solving, "solve", lambda *_, **__: pytest.fail("the solve must not start"))


@pytest.fixture
def large():
    write_problem(cpsched.generate("vallada", jobs=40, machines=4, seed=1), "large.json")


def test_the_summary_gives_the_figures_and_each_machines_jobs():
    status, out, _ = run("solve", "orders.json")
    assert status == 0
    assert out.startswith("orders.json (json): 2 jobs on 1 machine\n")
    for line in (r"status +optimal", r"objective +8 \(makespan\)", r"bound +8 \(gap 0.00%\)", r"press +8 +A, B"):
        assert re.search(f"^{line}$", out, re.MULTILINE)


def test_with_json_standard_output_holds_the_result_alone():
    _, out, err = run("solve", "orders.json", "--json", "-o", "plan.json")
    assert out == Path("plan.json").read_text()
    assert [operation["job"] for operation in json.loads(out)["operations"]] == ["A", "B"]
    assert "objective" in err
    assert "objective" not in run("solve", "orders.json", "--json", "--quiet").err


@pytest.mark.parametrize(
    ("objective", "best"),
    # A first: makespan 8, and B is 4 late. B first: makespan 16, and nothing is late.
    [
        ("max_tardiness", 0),
        ("makespan,max_tardiness", 12),
        ("makespan=1, max_tardiness=3", 16),
        ('{"makespan": 2}', 16),
    ],
)
def test_the_objective_can_be_replaced(objective, best):
    assert json.loads(run("solve", "orders.json", "--json", "--objective", objective).out)["objective"] == best


def test_options_reach_the_library(monkeypatch):
    real, seen = solving.solve, {}
    monkeypatch.setattr(solving, "solve", lambda problem, **options: seen.update(options) or real(problem))
    arguments = (
        "--method m --time-limit 7 --gap .1 --stall 2 --iterations 5 --workers 3 --seed 4 --hint jiv --param a=b"
    )
    assert run("solve", "orders.json", *arguments.split()).status == 0
    expected = {"method": "m", "time_limit": 7, "gap": 0.1, "stall": 2, "iterations": 5, "workers": 3, "seed": 4}
    assert (expected | {"hint": "jiv", "params": {"a": "b"}}).items() <= seen.items()


@pytest.mark.parametrize("plan", ["plan.json", "plan.xlsx", "plan.csv"])
def test_a_plan_is_a_hint_after_the_orders_changed(orders, plan):
    run("solve", orders, "-o", plan)
    orders.write_text(orders.read_text().replace('"A"', '"C"'))
    status, out, err = run("solve", orders, "--hint", plan, "--json")
    assert (status, json.loads(out)["objective"]) == (0, 8)
    assert "added: 1, removed: 1" in err


def test_a_csv_of_jobs_with_a_number_of_machines():
    Path("jobs.csv").write_text("Job;Processing;Customer\nA;2,5;x\nB;1,5;y\nC;4;z\n")
    _, out, err = run("solve", "jobs.csv", "--machines", 2, "--json")
    assert json.loads(out)["objective"] == 4
    assert "Customer" not in err


def test_from_the_template_to_a_plan_and_a_chart():
    assert run("template", "orders.xlsx").status == 0
    status, out, _ = run("solve", "orders.xlsx", "--stall", 0.2, "-o", "plan.xlsx", "--gantt", "plan.svg")
    assert status == 0
    assert out.endswith("Saved plan.xlsx, plan.svg\n")
    assert "<svg" in Path("plan.svg").read_text(encoding="utf-8")
    assert run("check", "orders.xlsx", "plan.xlsx").status == 0


@pytest.mark.usefixtures("no_solve")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o orders.json", "overwrite the input"),
        ("-o ./orders.json", "overwrite the input"),
        ("--hint plan.json -o plan.json", "overwrite the input"),
        ("-o missing/plan.json", "folder does not exist"),
        ("--gantt missing/plan.png", "folder does not exist"),
        ("-o plan.json -o plan.json", "two outputs"),
        ("-o plan.doc", ".xlsx or .csv"),
        ("--gantt plan.doc", "svg"),
        ("--hint jivv", 'Did you mean "jiv"'),
        ("--hint missing.json", "no such file"),
        ("--param cooling", "NAME=VALUE"),
        ("--param a=1 --param a=2", "given twice"),
        ("--objective makespam", 'Did you mean "makespan"'),
        ("--objective makespan=much", 'Did you mean "makespan"'),
        ("--time-limit soon", "--time-limit"),
        ("--format hfs", "orders.json: line 1"),
    ],
)
def test_bad_arguments_are_refused_before_the_solve(orders, arguments, message):
    before = orders.read_bytes()
    status, out, err = run("solve", "orders.json", *arguments.split())
    assert (status, out) == (2, "")
    assert message in err
    assert orders.read_bytes() == before
    assert os.listdir() == ["orders.json"]


@pytest.mark.usefixtures("no_solve")
def test_an_output_never_replaces_a_sheet_of_the_input_folder():
    run("convert", "orders.json", "orders")
    status, _, err = run("solve", "orders", "-o", next(Path("orders").iterdir()))
    assert status == 2
    assert "overwrite the input" in err


@pytest.mark.parametrize("arguments", ["--method hybird", "--time-limit nan", "--workers 0", "--param colour=red"])
def test_a_refused_solve_leaves_an_old_output_alone(arguments):
    Path("plan.json").write_text("old")
    assert run("solve", "orders.json", "-o", "plan.json", *arguments.split()).status == 2
    assert Path("plan.json").read_text() == "old"


def test_an_output_that_fails_late_does_not_cost_the_others(monkeypatch):
    real = solving.solve
    os.mkdir("gone")
    monkeypatch.setattr(solving, "solve", lambda problem, **options: os.rmdir("gone") or real(problem, **options))
    status, out, err = run("solve", "orders.json", "-o", "gone/plan.json", "-o", "plan.json")
    assert status == 2
    assert "A, B" in out
    assert "gone/plan.json" in err
    assert run("check", "orders.json", "plan.json").status == 0


def test_names_are_shown_and_never_obeyed(orders):
    names = orders.read_text().replace('"A"', r'"[red]\u001b[2J\nx"').replace('"press"', r'"<b>\u009b\u202e"')
    orders.write_text(names)
    out = run("solve", orders).out
    assert r"[red]\x1b[2J\nx, B" in out
    assert r"<b>\x9b\u202e" in out
    assert out.replace("\n", "").isprintable()


@posix_only
@pytest.mark.usefixtures("large")
def test_ctrl_c_saves_the_best_schedule_so_far():
    with subprocess.Popen([*ENDLESS, "-o", "plan.json"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert any(b"objective" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == 130
    assert b"was interrupted" in out
    assert b"Traceback" not in err
    assert run("check", "large.json", "plan.json").status == 0


@posix_only
@pytest.mark.usefixtures("large")
def test_a_terminal_gets_one_line_that_is_redrawn():
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "TTY_INTERACTIVE": "1"}
    with subprocess.Popen([*ENDLESS, "--json"], stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while shown.count(b"of 60 s  objective") < 2:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):
            while os.read(screen, 4096):
                pass
        assert json.loads(process.stdout.read())["stopped_by"] == "interrupt"
    os.close(screen)
    assert b"\r\x1b[2K" in shown


def test_a_large_schedule_is_summarised():
    write_problem(cpsched.Problem.from_arrays([1] * 400), "large.json")
    out = run("solve", "large.json").out
    assert "-o FILE saves them all" in out
    assert " and 392 more\n" in out


@pytest.mark.usefixtures("no_solve")
def test_an_output_never_replaces_a_jobs_file_that_is_known_by_its_content():
    os.mkdir("orders")
    Path("orders/week12.csv").write_text("Job,Processing\nA,1\n")
    assert "overwrite the input" in run("solve", "orders", "--machines", 1, "-o", "orders/week12.csv").err
    assert run("convert", "orders.json", "orders").status == 0  # beside Jobs.csv, it is no sheet
