"""The peer's model must be the same problem, or the comparison means nothing. Each optimum is worked out by hand."""

import json

import pytest

pytest.importorskip("pyjobshop")

from cpsched import Problem, check
from cpsched.studies.benchmark import Row, read_rows
from peers.compare import main, verdict
from peers.translation import Translation


def jobs(*times, **fields):
    return [
        {"id": "ABC"[at], "processing": time, **{name: values[at] for name, values in fields.items()}}
        for at, time in enumerate(times)
    ]


ONE, TWO = [{"id": "M"}], [{"id": "M"}, {"id": "N"}]
LINE = {"stages": ["s", "t"], "machines": [{"id": "M", "stage": "s"}, {"id": "N", "stage": "t"}]}
WAIT = {"machines": ONE, "jobs": jobs(1, 1, release=[0, 10]), "setups": [{"times": [[0, 5], [9, 0]]}]}
CROSSED = {
    **LINE,
    "jobs": jobs(1, 1),
    "setups": [{"on": ["s"], "times": [[0, 0], [9, 0]]}, {"on": ["t"], "times": [[0, 9], [0, 0]]}],
}
FAMILIES = {"jobs": jobs(1, 1, family="xy"), "setups": [{"keys": ["x", "y"], "times": [[0, 2], [7, 0]]}]}
CROSSING = [
    {"id": "A", "route": [{"processing": {"M": 2}}, {"processing": {"N": 3}}]},
    {"id": "B", "route": [{"processing": {"N": 1}}, {"processing": {"M": 2}}]},
]
SHIFT = {"calendars": [{"open": [[0, 2]], "repeat": 10}]}
CASES = {
    "early setup, while B is awaited": (WAIT, 10 + 1),
    "setup after arrival": ({**WAIT, "setup_starts": "after_arrival"}, 10 + 5 + 1),
    "initial setups: B, then A": (
        {"machines": ONE, "jobs": jobs(1, 1), "setups": [{"times": [[0, 1], [3, 0]], "initial": [9, 2]}]},
        2 + 1 + 3 + 1,
    ),
    "state and availability: B, then A": ({"machines": [{"id": "M", "available": 4, "state": "y"}], **FAMILIES}, 13),
    "release by machine: the slower N is sooner": (
        {"machines": TWO, "jobs": jobs({"M": 1, "N": 5}, release=[{"M": 9}])},
        5,
    ),
    "eligibility": ({"machines": TWO, "jobs": jobs({"M": 2}, {"M": 3})}, 5),
    "stages may cross: A B, then B A": (CROSSED, 4),
    "a permutation pays one setup": ({**CROSSED, "permutation": True}, 1 + 1 + 9 + 1),
    "speed and weighted completion": (
        {
            "machines": [{"id": "M", "speed": 3}],
            "jobs": jobs(1, 1, weight=[1, 5], release=[2, 2]),
            "objective": "weighted_completion",
        },
        5 * (2 + 1 / 3) + (2 + 2 / 3),
    ),
    "weighted tardiness: B first": (
        {"machines": ONE, "jobs": jobs(2, 3, due=[2, 3], weight=[1, 4]), "objective": "weighted_tardiness"},
        3,
    ),
    "routes that cross": ({"machines": TWO, "jobs": CROSSING}, 5),
    "one operator": ({"machines": TWO, "jobs": CROSSING, "resources": [{"id": "R", "each": 1}]}, 2 + 3 + 1 + 2),
    "a least wait": ({**LINE, "jobs": jobs(1, min_wait=[4])}, 6),
    "no waiting: A, C and B keep the second machine busy": (
        {**LINE, "jobs": jobs({"s": 1, "t": 9}, 2, {"s": 9, "t": 2}, max_wait=[0, 0, 0])},
        1 + 9 + 2 + 2,
    ),
    "a predecessor": ({"machines": TWO, "jobs": jobs(1, 1, after=[[], [{"job": "A", "lag": 3}]])}, 5),
    "a deadline puts B first": ({"machines": ONE, **FAMILIES, "jobs": jobs(1, 1, family="xy", deadline=[99, 1])}, 9),
    "a fixed start": ({"machines": TWO, "jobs": jobs(2), "fixed": [{"job": "A", "machine": "N", "start": 3}]}, 5),
    "a forbidden changeover": (
        {"machines": ONE, **FAMILIES, "setups": [{"keys": ["x", "y"], "times": [[0, None], [7, 0]]}]},
        9,
    ),
    "work pauses": ({"machines": ONE, "jobs": jobs(3), **SHIFT}, 11),
    "a setup pauses too": ({"machines": ONE, **FAMILIES, **SHIFT}, 12),
    "available in the second shift": ({"machines": [{"id": "M", "available": 11}], "jobs": jobs(1), **SHIFT}, 12),
}


@pytest.mark.parametrize(("document", "optimum"), CASES.values(), ids=CASES)
def test_the_model_has_the_problems_optimum(document, optimum):
    problem = Problem.model_validate({"version": 1, **document})
    translation = Translation(problem)
    result = translation.solver.solve(num_workers=1)
    report = check(problem, translation.placements(result.best))
    assert report.violations == ()
    assert report.objective == pytest.approx(optimum)
    assert translation.in_users_terms(result.lower_bound) == pytest.approx(optimum)


def test_verdicts():
    rows = [Row(file="a", method="m", seed=0, time_limit=1, workers=1, objective=each) for each in (1, 2, None)]
    assert [[verdict(ours, theirs) for theirs in rows] for ours in rows] == [[0, -1, -1], [1, 0, -1], [1, 1, 0]]


def test_the_comparison(tmp_path, capsys):
    (tmp_path / "shops").mkdir()
    (tmp_path / "shops/wait.json").write_text(json.dumps({"version": 1, **WAIT}))
    assert main([str(tmp_path / "shops"), "--output", str(tmp_path), "--workers", "1"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split()[:5] == ["all", "1", "0", "1", "0"]
    rows = read_rows(tmp_path / "shops.csv")
    assert [(row.method, row.objective) for row in rows] == [("auto", 11), ("pyjobshop", 11)]
