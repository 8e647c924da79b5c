"""`build_model` on problems with costs and processes."""

import pytest

import cpsched
from tests.support.exhaustive_rules import best_goals
from tests.support.tiny_plants import tiny_problem


def model_of(jobs, machines=({"id": "M1"}, {"id": "M2"}), **fields):
    return cpsched.build_model(cpsched.Problem.model_validate({"machines": [*machines], "jobs": jobs} | fields))


def proven(model):
    result = model.solve(workers=1, time_limit=20)
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize("seed", range(300, 304))
def test_with_every_variable_and_no_constraint_it_finds_the_optimum(seed):
    document = tiny_problem(seed, "all")
    if (best := best_goals(document)) is None:
        return
    model = cpsched.build_model(cpsched.Problem.model_validate(document), resolution=1)
    for job in document["jobs"]:
        for member in (model.start, model.end, model.setup, model.left_out):
            member(job["id"])
    assert proven(model).objective == float(best[0])


def test_a_job_is_taken_or_left_out_on_demand():
    """There is room for two of the three."""
    jobs = [
        {"id": name, "processing": 4, "deadline": 8, "rejection": price}
        for name, price in zip("ABC", (9, 7, 2), strict=True)
    ]
    model = model_of(jobs, [{"id": "M"}])
    model.cp.add(model.left_out("C") == 0)
    assert proven(model).rejected == ("B",)
    model.cp.add(model.start("A") >= model.ticks(5))  # which leaves only B for the other place
    assert proven(model).rejected == ("A",)


def test_a_mode_and_a_person():
    modes = [{"processing": 2}, {"processing": 5, "needs": {"turning": 1}}]
    people = [{"id": name, "skills": ["turning"]} for name in ("ann", "bob")]
    model = model_of([{"id": "A", "modes": modes}], resources=people)
    model.cp.add(model.mode("A", 1) == 0)
    model.cp.add(model.takes("A", "ann") == 0)
    (operation,) = proven(model).operations
    assert (operation.mode, operation.resources, operation.end) == (2, {"bob": 1}, 5)


def test_lots_count_together_or_one_by_one():
    model = model_of([{"id": "A", "processing": 12, "lots": 3}])
    model.cp.add(model.start("A") >= model.ticks(1))
    assert proven(model).objective == 1 + 8
    model.cp.add(model.start("A", lot=2) >= model.ticks(7))
    assert proven(model).objective == 7 + 4
    model.cp.add(model.assigned("A", "M2") == 0)
    assert proven(model).objective == 1 + 12


def test_a_load_and_a_subcontractor():
    """A and B may not share the oven's load, so B goes out for 5, rather than end at 6."""
    machines = [{"id": "oven", "capacity": 2}, {"id": "out", "unlimited": True}]
    model = model_of([{"id": name, "processing": {"oven": 3, "out": 5}} for name in "AB"], machines)
    model.cp.add(model.end("A") + model.ticks(2) <= model.end("B"))
    assert proven(model).objective == 5
    model.cp.add(model.assigned("B", "out") == 0)
    assert proven(model).objective == 6


def test_overtime_is_bought_for_a_constraint():
    calendar = {"open": [[0, 4]], "repeat": 10, "overtime": [{"from": 4, "to": 8, "cost": 3}]}
    model = model_of([{"id": "A", "processing": 6}], [{"id": "M"}], calendars=[calendar])
    model.cp.add(model.end("A") <= model.ticks(9))
    result = proven(model)
    assert (result.objective, len(result.overtime)) == (3, 1)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda model: model.mode("A", 3), 'mode: job "A" has no mode 3. Give 1 to 2.'),
        (lambda model: model.mode("B", 1), 'mode: job "B" has no modes.'),
        (lambda model: model.end("B", lot=3), 'lot: job "B" has no lot 3. Give 1 to 2.'),
        (lambda model: model.takes("A", "ann"), 'resource: there is no resource "ann".'),
    ],
)
def test_what_a_job_does_not_have_is_refused(ask, words):
    jobs = [{"id": "A", "modes": [{"processing": 1}, {"processing": 2}]}, {"id": "B", "processing": 2, "lots": 2}]
    with pytest.raises(cpsched.InputError, match=words):
        ask(model_of(jobs))
