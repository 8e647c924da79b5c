import pytest

from cpsched import InputError, Problem, limits, solve

STEP, SPAN = {"processing": 1}, [0, 1]


def jobs(count, **fields):
    return [{"id": "A", "processing": 1, **fields}] * count


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"jobs": jobs(1001, after=[None] * 1000)}, "1,001,000 predecessors are more than the limit"),
        ({"jobs": jobs(1001, route=[None] * 1000)}, "1,001,000 steps are more than the limit"),
        ({"calendars": [{"closed": [None] * 50_000}] * 21}, "1,050,000 spans are more than the limit"),
        ({"jobs": [{"id": "A", "route": [STEP] * (limits.MAX_STEPS + 1)}]}, "route: .* limit of 1,000 "),
        ({"jobs": jobs(1, labels=dict.fromkeys(map(str, range(101)), "x"))}, "labels: .* limit of 100 "),
        ({"calendars": [{}] * (limits.MAX_CALENDARS + 1)}, "calendars: .* limit of 10,000 "),
        ({"calendars": [{"open": [SPAN] * (limits.MAX_SPANS + 1)}]}, "open: .* limit of 50,000 "),
        ({"resources": [{"id": "R"}] * (limits.MAX_RESOURCES + 1)}, "resources: .* limit of 5,000 "),
        ({"calendars": [{"weekly": "Mon 06:00-14:00", "closed": [[0, "9999-12-31"]]}]}, "limit of 200 years"),
    ],
)
def test_too_much_is_refused_with_its_limit(fields, fault):
    # The entries that are None would each be a fault: they are counted, and never looked at.
    with pytest.raises(InputError, match=fault) as refusal:
        Problem(**{"version": 1, "start": "2027-03-01", "machines": [{"id": "M"}], "jobs": jobs(1)} | fields)
    assert len(refusal.value.faults) == 1


def test_a_plan_through_too_many_stretches_is_refused():
    calendars = [{"open": [SPAN], "repeat": 2}]
    with pytest.raises(InputError, match="the limit is 500,000"):
        solve(Problem(version=1, machines=[{"id": "M"}], jobs=jobs(1, processing=10**7), calendars=calendars))
