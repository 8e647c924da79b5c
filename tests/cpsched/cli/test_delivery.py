"""The plan outlives signals, kills, lost terminals and outputs that fail."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import cpsched
from cpsched.api import solving
from cpsched.engine import checkpoints
from tests.support.command import run

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")
ENDLESS = ["solve", "large.json", "--method", "search", "--workers", "1"]
# Takes its first checkpoint at once, and dies as the second is about to replace it.
KILLED_IN_MID_SAVE = """
import os, signal, sys
from cpsched.cli import main
from cpsched.engine import checkpoints
from cpsched_heuristics.core.shop.run import ShopRun
checkpoints._FIRST_AT = checkpoints._INTERVAL = 0
checkpoints._COST_SHARE = 1e9
ShopRun.improved_at = lambda run: run.incumbent and run.clock.elapsed()
os.fsync = lambda _: os.path.exists("plan.xlsx") and os.kill(os.getpid(), signal.SIGKILL)
main(sys.argv[1:])
"""


@pytest.fixture(autouse=True)
def large(orders):
    cpsched.generate("vallada", jobs=40, machines=4, seed=1).write("large.json")


def on_each(monkeypatch, hook, act):
    """Calls `act` after each call of a hook that the command gives its solve."""
    real = solving.solve

    def solve(problem, **options):
        return real(problem, **options | {hook: lambda value: options[hook](value) or act()})

    monkeypatch.setattr(solving, "solve", solve)


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGHUP", 129)])
def test_a_signal_ends_the_solve_and_the_plan_is_saved(monkeypatch, name, status):
    number = getattr(signal, name)
    before = signal.signal(number, signal.default_int_handler)  # the tests may run under nohup
    pending = [number]
    on_each(monkeypatch, "on_progress", lambda: pending and signal.raise_signal(pending.pop()))
    try:
        assert run(*ENDLESS, "-o", "plan.json", "-o", "plan.xlsx").status == status
    finally:
        assert signal.signal(number, before) is signal.default_int_handler
    assert [run("check", "large.json", plan).status for plan in ("plan.json", "plan.xlsx")] == [0, 0]


@posix_only
def test_under_nohup_the_solve_goes_on(monkeypatch):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    on_each(monkeypatch, "on_progress", lambda: signal.raise_signal(signal.SIGHUP))
    try:
        assert run(*ENDLESS, "--iterations", 100).status == 0
    finally:
        signal.signal(signal.SIGHUP, before)


@posix_only
def test_the_plan_is_saved_when_the_terminal_has_gone():
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "cpsched", *ENDLESS, "-o", "plan.json"]
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        signal.signal(signal.SIGHUP, before)
        os.close(terminal)
        shown = b""
        while b"objective" not in shown:
            shown += os.read(screen, 4096)
        os.close(screen)
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 129
    assert run("check", "large.json", "plan.json").status == 0


@posix_only
def test_a_kill_in_mid_save_leaves_the_last_checkpoint_to_resume_from():
    command = [sys.executable, "-c", KILLED_IN_MID_SAVE, *ENDLESS, "-q", "-o", "plan.json", "-o", "plan.xlsx"]
    assert subprocess.run(command, stdout=subprocess.DEVNULL).returncode == -signal.SIGKILL
    saved = json.loads(Path("plan.json").read_text())
    assert saved["stopped_by"] == "checkpoint"
    assert [run("check", "large.json", plan).status for plan in ("plan.json", "plan.xlsx")] == [0, 0]
    resumed = run(*ENDLESS, "--hint", "plan.xlsx", "--iterations", 0, "--json")
    assert json.loads(resumed.out)["objective"] <= saved["objective"]


def test_a_full_disk_is_found_before_the_solve(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(solving, "solve", lambda *_, **__: pytest.fail("the solve must not start"))
    monkeypatch.setattr(Path, "write_bytes", fail)
    status, _, err = run("solve", "orders.json", "-o", "plan.json")
    assert status == 2
    assert "Make room" in err


def test_a_plan_whose_file_is_opened_meanwhile_is_saved_beside_it(monkeypatch):
    on_each(monkeypatch, "on_progress", lambda: os.makedirs("plan.xlsx", exist_ok=True))  # it cannot be replaced
    status, _, err = run("solve", "orders.json", "-o", "plan.xlsx")
    (rescued,) = Path().glob("plan-*.xlsx")
    assert status == 2
    assert f"saved as {rescued} instead" in err
    assert run("check", "orders.json", rescued).status == 0


def test_a_rescued_checkpoint_goes_once_the_output_can_be_written(monkeypatch):
    def free_the_output():
        assert len(list(Path().glob("plan-*.json"))) == 1
        os.rmdir("plan.json")
        raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints, "_FIRST_AT", 0)
    on_each(monkeypatch, "on_checkpoint", free_the_output)
    blocked = solving.solve
    monkeypatch.setattr(
        solving, "solve", lambda problem, **options: os.mkdir("plan.json") or blocked(problem, **options)
    )
    status, _, err = run(*ENDLESS, "-o", "plan.json")
    assert (status, err.count("instead")) == (130, 1)
    assert [path.name for path in Path().glob("plan*")] == ["plan.json"]


def test_a_plan_that_breaks_a_rule_is_saved_and_the_status_is_1(orders):
    document = json.loads(orders.read_text())
    document["jobs"][0]["deadline"] = 3  # it takes 4
    orders.write_text(json.dumps(document))
    assert run("solve", orders, "-o", "plan.json", "--time-limit", 1).status == 1
    assert len(json.loads(Path("plan.json").read_text())["violations"]) == 1
