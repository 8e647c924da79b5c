import numpy as np
import pytest

import cpsched
from cpsched import InputError, generate
from tests.support.papers import INSTANCES

KINDS = ["lopez", "vallada", "rabadi", "haddad", "ramirez"]


def span(values):
    return np.min(values), np.max(values)


def processing(problem):
    return [
        list(job.processing.values()) if hasattr(job.processing, "values") else job.processing for job in problem.jobs
    ]


def setups(problem):
    return [table.times[~np.eye(len(problem.jobs), dtype=bool)] for table in problem.setups]


@pytest.mark.parametrize("kind", KINDS)
def test_one_seed_gives_one_instance(kind):
    first, again, other = (generate(kind, seed=seed).to_dict()["jobs"] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("kind", "options", "processing_span", "setup_span"),
    [
        ("lopez", {}, (1, 50), (1, 25)),
        ("vallada", {"max_setup": 124, "machines": 3}, (1, 99), (1, 124)),
        ("rabadi", {}, (50, 100), (50, 100)),
        ("rabadi", {"times": "processing"}, (125, 175), (50, 100)),
        ("rabadi", {"times": "setup"}, (50, 100), (125, 175)),
        ("ramirez", {}, (2, 10), (2, 11)),
    ],
)
def test_draws_fill_their_ranges(kind, options, processing_span, setup_span):
    problem = generate(kind, jobs=400, **options)
    assert (span(processing(problem)), span(setups(problem))) == (processing_span, setup_span)
    assert all((table.initial is not None) == (kind == "rabadi") for table in problem.setups)


def test_haddad():
    problem = generate("haddad", jobs=1000, machines=7, deterioration=0.8)
    assert (span(processing(problem)), len(problem.machines), problem.deterioration) == ((1, 100), 7, 0.8)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("rabady", {}, 'Did you mean "rabadi"'),
        ("lopez", {"stages": 2}, 'no option "stages"'),
        ("lopez", {"jobs": 0}, "jobs: 0 will not do"),
        ("lopez", {"seed": -1}, "seed: -1 will not do"),
        ("rabadi", {"times": "setups"}, 'Did you mean "setup"'),
        ("vallada", {"jobs": 100_000}, "more than the limit"),
    ],
)
def test_bad_arguments(kind, options, message):
    with pytest.raises(InputError, match=message):
        generate(kind, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_an_example_is_what_its_name_says(kind):
    example = cpsched.read(INSTANCES / f"{kind}.json")
    options = dict(option.split("=") for option in example.name.split()[1:])
    assert example.to_dict() == generate(kind, **options).to_dict()
