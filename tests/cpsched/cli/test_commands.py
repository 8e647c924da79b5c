import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cpsched import read
from cpsched.cli.interrupts import Interrupts
from cpsched.cli.terminal import figure, percent, table
from cpsched.methods import METHODS
from tests.support.command import run


def save_plan(**starts):
    operations = [{"job": job, "machine": "press", "start": start} for job, start in starts.items()]
    Path("plan.json").write_text(json.dumps({"objective": 1, "operations": operations}))


def test_check_recomputes_the_metrics():
    save_plan(A=0, B=6)
    status, out, _ = run("check", "orders.json", "plan.json")
    assert status == 0
    assert "plan.json is valid" in out
    assert "10 (makespan)" in out


def test_check_lists_every_violation():
    save_plan(A=0, B=3, C=20)  # no time for the setup before B, and there is no C
    status, out, _ = run("check", "orders.json", "plan.json")
    assert status == 1
    assert "has 2 violations" in out
    status, out, _ = run("check", "orders.json", "plan.json", "--json")
    assert status == 1
    assert {violation["job"] for violation in json.loads(out)["violations"]} == {"B", "C"}


@pytest.mark.parametrize("name", ["copy.json", "copy.json.gz", "copy.xlsx", "folder"])
def test_convert_goes_there_and_back(name):
    assert run("convert", "orders.json", name).status == 0
    assert run("convert", name, "back.json").status == 0
    assert read("back.json") == read("orders.json")
    status, _, err = run("convert", name, name)
    assert status == 2
    assert "overwrite the input" in err


def test_template_keeps_an_existing_file_unless_forced():
    Path("orders.xlsx").write_text("my orders")
    assert run("template").status == 2
    assert Path("orders.xlsx").read_text() == "my orders"
    assert run("template", "--force").status == 0
    assert read("orders.xlsx").jobs


def test_methods_lists_every_method_and_parameter():
    out = run("methods").out
    for name, method in METHODS.items():
        assert name in out.splitlines()
        alone = run("methods", name).out
        assert all(f"--param {parameter.name}=" in alone for parameter in method.parameters)


def test_schema_describes_problems_and_results():
    assert json.loads(run("schema").out)["required"] == ["machines", "jobs"]
    assert "operations" in json.loads(run("schema", "--result").out)["required"]


@pytest.mark.parametrize("command", [("solve",), ("check", "plan.json"), ("convert", "copy.json")])
def test_bad_input_gets_a_message_and_status_2(orders, command):
    orders.write_text(orders.read_text().replace('"processing": 3', '"processing": -3'))
    status, out, err = run(command[0], "orders.json", *command[1:])
    assert (status, out) == (2, "")
    assert err == 'orders.json: job "A", processing: -3 is too small. Give a number of at least 0.\n'


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "cpsched", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "ortools", "pydantic", "openpyxl", "matplotlib"}
    assert all(name in done.stdout for name in ("solve", "generate", "bench", "reproduce"))


def test_only_a_second_ctrl_c_quits_and_an_echo_of_the_first_is_none(monkeypatch):
    interrupts = Interrupts()
    with interrupts.watching():
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        assert interrupts.is_set()
        monkeypatch.setattr("cpsched.cli.interrupts._ECHO_SECONDS", -1)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_figures_and_columns():
    assert [figure(number) for number in (0, 100, 10 / 3, 1e-7, 1e15)] == [
        "0",
        "100",
        "3.3333",
        "1e-07",
        "1" + "0" * 15,
    ]
    assert [percent(gap) for gap in (0, 1e-9, 0.125)] == ["0.00%", "<0.01%", "12.50%"]
    assert table(("a", "b"), [("塗装", 1)]) == "a     b\n塗装  1"
