"""Short ways to write the small plants and plans that tests work out by hand."""

from cpsched import Problem, check

DAYS = [{"open": [[0, 10]], "repeat": 20}]  # open 0-10, 20-30, 40-50 and so on
COLOURS = [{"keys": ["white", "black"], "times": [[0, 2], [6, 0]]}]


def plant(machines="M", **fields):
    """Capitals are jobs: A=5 takes 5, and A={...} has those fields. `machines` has their names, or is as in JSON."""
    jobs = {name: fields.pop(name) for name in [*fields] if name[0].isupper()}
    return Problem(
        machines=[{"id": name} for name in machines.split()] if isinstance(machines, str) else machines,
        jobs=[{"id": name, **(job if isinstance(job, dict) else {"processing": job})} for name, job in jobs.items()],
        **{"version": 1} | fields,
    )


def job(processing, family=None, **fields):
    return {"processing": processing, **({"family": family} if family else {}), **fields}


def steps(*route, **fields):
    """Each step is a machine and a time, and perhaps further fields."""
    return {"route": [{"processing": {name: time}, **dict(*more)} for name, time, *more in route], **fields}


def rows(text, **extras):
    """From "A M 0, B M 5". A={...} adds fields to that job's rows."""
    triples = (each.split() for each in text.split(","))
    return [{"job": name, "machine": on, "start": float(start), **extras.get(name, {})} for name, on, start in triples]


def spans(result):
    """Each job's (machine, start, end); a list of them for a job of several steps."""
    found = {}
    for op in sorted(result.operations, key=lambda op: op.step):
        found.setdefault(op.job, []).append((op.machine, op.start, op.end))
    return {name: each if each[1:] else each[0] for name, each in found.items()}


def shop(*machines, **fields):
    """A plant in the newest version."""
    return plant(*machines, version=2, **fields)


def kinds(problem, plan, **extras):
    """Those of its violations, in one text. The plan may be a text, as for `rows`."""
    report = check(problem, rows(plan, **extras) if isinstance(plan, str) else plan)
    return " ".join(sorted(violation.kind for violation in report.violations))
