"""A plan worked by hand, with something of everything that is shown.

Time 0 is Friday 26 March 2027, 06:00 in Berlin, and shifts run from 06:00 to 14:00. The clocks go forward on Sunday,
so the weekend is closed from minute 480 to 3 × 1440 − 60 = 4260.

    saw      RUSH 0-120, changeover 120-150, B-200 150-480 and 4260-4330
    PRESS    RUSH 120-180, C-300 180-270, changeover 4300-4330, B-200 4330-4390
"""

from cpsched import Problem, Result, check

RUSH, PRESS, CUSTOMER = "</script><b>&amp;", "<!--press", "=Müller <img src=x>"
CONFLICT = 'No plan keeps all of these: the deadline of "B-200", the fixed start on the saw.'


def problem():
    def route(**times):
        return [{"processing": {PRESS if name == "press" else name: time}} for name, time in times.items()]

    overdue = {"due": 0, "labels": {"Customer": CUSTOMER, "Overdue since": "2027-03-24"}}
    too_tight = {"due": 4300, "deadline": 4380, "labels": {"Customer": "Acme", "Start": "007"}}
    return Problem(
        version=1,
        name="</title>$plan",
        start="2027-03-26T06:00",
        time_zone="Europe/Berlin",
        objective=["weighted_tardiness", "total_setup"],
        machines=[{"id": "saw"}, {"id": PRESS}],
        jobs=[
            {"id": RUSH, "family": "red", "route": route(saw=120, press=60), **overdue},
            {"id": "B-200", "family": "blue", "route": route(saw=400, press=60), **too_tight},
            {"id": "C-300", "family": "red", "processing": 90, "due": 5000, "labels": {"Customer": "Acme"}},
        ],
        setups=[{"keys": ["red", "blue"], "times": [[0, 30], [30, 0]]}],
        calendars=[{"weekly": ["Mon-Fri 06:00-14:00"]}],
        resources=[{"id": "fitter", "during": "setup", "each": 1}],
        fixed=[{"job": RUSH, "machine": "saw", "start": 0}],
    )


def plan():
    """As replanned at 07:40, when C-300 left the saw."""
    fields = ("job", "step", "machine", "setup", "setup_start", "start", "end")
    operations = [
        dict(zip(fields, row, strict=True), stage=None)
        for row in [
            (RUSH, 1, "saw", 0, 0, 0, 120),
            ("B-200", 1, "saw", 30, 120, 150, 4330),
            (RUSH, 2, PRESS, 0, 120, 120, 180),
            ("C-300", 1, PRESS, 0, 180, 180, 270),
            ("B-200", 2, PRESS, 30, 4300, 4330, 4390),
        ]
    ]
    report = check(problem(), operations)
    assert [violation.kind for violation in report.violations] == ["deadline"]
    change = {"job": "C-300", "step": 1, "machine_before": "saw", "machine_after": PRESS, "follows_after": RUSH}
    return Result(
        status="infeasible",
        objective=270,
        bound=None,
        gap=None,
        goals=[{"objective": 270, "bound": None}, {"objective": 60, "bound": None}],
        method="hand",
        seconds=0,
        metrics=report.metrics,
        operations=operations,
        violations=[vars(violation) for violation in report.violations],
        conflict=CONFLICT,
        now=100,
        changes=[change | {"start_before": 120, "start_after": 180}],
    ).for_problem(problem())
