"""Each function adds one rule of costs, machines or quantities to a tiny document, and keeps its times whole."""

from tests.support.random_problems import OBJECTIVES


def some(rng, items, chance=0.4):
    return [item for item in items if rng.random() < chance] or [rng.choice(items)]


def places(document):
    return [machine["id"] for machine in document["machines"]] + document.get("stages", [])


def _owners(document):
    return [each for job in document["jobs"] for each in (job, *job.get("route", ()))]


def _earliness(rng, document):
    for job in some(rng, document["jobs"], 0.6):
        job |= {"due": rng.randint(6, 36), "early_weight": rng.choice([0.5, 1, 2, 4])}


def _max_early(rng, document):
    for job in some(rng, document["jobs"]):
        job |= {"due": job.get("due", rng.randint(6, 36)), "max_early": rng.choice([0, 1, 3, 8])}


def _rejection(rng, document):
    for job in some(rng, document["jobs"], 0.6):
        job["rejection"] = rng.choice([0, 2.5, 6, 15, 40, 100])


def _running_costs(rng, document):
    for machine in some(rng, document["machines"], 0.7):
        machine["cost"] = rng.choice([0.1, 1, 2, 3])


def _setup_costs(rng, document):
    for table in document.get("setups", ()):
        if "change" in table:
            table["cost"] = rng.choice([1, 4])
        elif rng.random() < 0.8:
            table["costs"] = [[rng.choice([0, 0.1, 2, 5, 20]) for _ in row] for row in table["times"]]


def _overtime(rng, document):
    calendars = document.setdefault("calendars", [])
    if not any("open" in each for each in calendars):
        calendars.append({"open": [[0, rng.randint(7, 12)]], "repeat": rng.choice([16, 24])})
    for calendar in some(rng, [each for each in calendars if "open" in each]):
        begins = {calendar["open"][0][1] + rng.choice([0, 0, -1, 2, 12]) for _ in range(rng.choice([1, 1, 2]))}
        spans = ((begin, begin + rng.choice([2, 4, 4, 9])) for begin in sorted(begins))
        calendar["overtime"] = [{"from": a, "to": b, "cost": rng.choice([0, 1.5, 4, 12])} for a, b in spans]


def _attributes(rng, document):
    tables = document.setdefault("setups", [])
    for name in some(rng, ["colour", "resin"], 0.7):
        for owner in _owners(document):
            if "id" in owner or rng.random() < 0.3:
                owner["attributes"] = owner.get("attributes", {}) | {name: rng.choice("xy")}
        table = {"by": name, "change": rng.randint(0, 6)}
        if rng.random() < 0.5:
            times = [
                [rng.choice([0, 0, 1, 2, 3, 5, 7, None][2 * (a != b) : 6 + 2 * (a != b)]) for b in "xy"] for a in "xy"
            ]
            table = {"by": name, "keys": ["x", "y"], "times": times} | rng.choice([{}, {"initial": [1, 3]}])
        stages = document.get("stages")
        tables.append(table | ({"on": some(rng, stages)} if stages and rng.random() < 0.4 else {}))
        for machine in document["machines"]:
            if rng.random() < 0.3:
                state = machine.get("state", {})
                machine["state"] = (state if isinstance(state, dict) else {"family": state}) | {name: rng.choice("xy")}
    document["setups_combine"] = rng.choice(["sum", "max"])


def _attached(rng, document):
    document["setup_starts"] = "attached"
    for machine in document["machines"]:
        if rng.random() < 0.2:
            machine["pauses"] = False


def _mount(rng, document):
    document.setdefault("resources", []).append({"id": "mould", "during": "both", "mount": rng.randint(1, 7)})
    for owner in some(rng, _owners(document), 0.6):
        owner["needs"] = owner.get("needs", {}) | {"mould": 1}


def _blocking(rng, document):
    for machine in some(rng, document["machines"], 0.7):
        machine["blocks_until"] = rng.choice(["next_start", "next_start", "next_end"])


def _loads(rng, document):
    document.pop("permutation", None)
    for machine in some(rng, document["machines"], 0.5):
        machine["capacity"] = rng.choice([2, 2, 3, 4.5])
    keys = [key for table in document.get("setups", ()) if "by" not in table for key in table["keys"]]
    if document["jobs"][0]["id"] in keys and rng.random() < 0.8:  # jobs with rows of their own never share a load
        names = dict(zip((job["id"] for job in document["jobs"]), "abcdefghijklmnopqrstuvwxyz", strict=False))
        for table in (each for each in document["setups"] if "by" not in each):
            table["keys"] = [names[key] for key in table["keys"]]
        for machine in (each for each in document["machines"] if "state" in each):
            machine["state"] = names[machine["state"]]
        for job in document["jobs"]:
            job["family"] = "a"
    for owner in _owners(document):
        if "family" in owner:
            owner["family"] = rng.choice("aaab")
        owner |= {"size": rng.choice([0.5, 1, 1.5, 2])} if rng.random() < 0.4 else {}
        owner |= {"max_processing": rng.randint(7, 13)} if rng.random() < 0.2 else {}


def _unlimited(rng, document):
    document.pop("permutation", None)
    machine = rng.choice(document["machines"])
    for field in ("capacity", "blocks_until", "state"):
        machine.pop(field, None)
    machine["unlimited"] = True
    for table in (each for each in document.get("setups", ()) if "on" in each):
        table["on"] = [name for name in table["on"] if name != machine["id"]]
    document["setups"] = [table for table in document.get("setups", ()) if table.get("on") != []]


def _skills(rng, document):
    for name in ("ann", "bob"):
        person = {"id": name, "skills": some(rng, ["turn", "mill"], 0.7), "capacity": rng.choice([1, 1, 1, 2])}
        person |= {"during": rng.choice(["processing", "processing", "setup", "both"])}
        person |= {"on": some(rng, places(document), 0.6)} if rng.random() < 0.2 else {}
        document.setdefault("resources", []).append(person)
        if rng.random() < 0.3:
            shift = {"on": [name], "open": [[rng.randint(0, 4), rng.randint(12, 18)]], "repeat": 20}
            document.setdefault("calendars", []).append(shift)
    skills = sorted({skill for each in document["resources"] for skill in each.get("skills", ())})
    for owner in some(rng, _owners(document), 0.6):
        owner["needs"] = owner.get("needs", {}) | dict.fromkeys(some(rng, skills, 0.25), 1)


def _modes(rng, document):
    resources = document.setdefault("resources", [])
    resources.append({"id": "helper"})
    names = [name for each in resources for name in (each["id"], *each.get("skills", ()))]
    for owner in some(rng, [each for each in _owners(document) if "processing" in each]):
        usual = owner.pop("processing")
        other = {place: rng.randint(1, 6) for place in usual} if isinstance(usual, dict) else rng.randint(1, 6)
        if "id" not in owner and not document.get("fixed") and rng.random() < 0.4:
            other = {rng.choice(places(document)): rng.randint(1, 6)}
        quick = {"processing": other, "needs": {rng.choice(names): 1}, "cost": rng.choice([0, 1, 2.5])}
        owner["modes"] = rng.sample([{"processing": usual}, quick], 2)


def _lots(rng, document):
    for job in some(rng, document["jobs"], 0.2):
        job["lots"] = rng.choice([2, 2, 2, 3])
        _round_times(job, job["lots"])


def _transfers(rng, document):
    for job in some(rng, document["jobs"], 0.7):
        parts = rng.choice([1, 2, 2, 4])
        if job.get("lots") == 3:
            parts = min(parts, 2)
        rng.choice([job, *job.get("route", ())[1:]])["transfer"] = 1 / parts
        _round_times(job, max(parts, job.get("lots", 1)))


def _round_times(job, multiple):
    for owner in (each for step in (job, *job.get("route", ())) for each in (step, *step.get("modes", ()))):
        if isinstance(work := owner.get("processing"), dict):
            owner["processing"] = {place: time + -time % multiple for place, time in work.items()}
        elif work is not None:
            owner["processing"] = work + -work % multiple


def _materials(rng, document):
    document["materials"] = []
    for name in some(rng, ["dough", "resin"], 0.5):
        deliveries = [[rng.randint(0, 25), rng.choice([1, 2.5, 4])] for _ in range(rng.choice([0, 1, 2, 2]))]
        document["materials"].append({"id": name, "stock": rng.choice([0, 0.3, 2, 3]), "deliveries": deliveries})
        for field, chance in (("consumes", 0.4), ("produces", 0.25)):
            for owner in some(rng, _owners(document), chance):
                owner[field] = owner.get(field, {}) | {name: rng.choice([0.1, 0.2, 1, 2, 3])}


def goals(rng, document):
    """Most often they mind what is priced; sometimes there are none."""
    jobs, tables = document["jobs"], document.get("setups", ())
    modes = [mode for owner in _owners(document) for mode in owner.get("modes", ())]
    priced = {
        "weighted_earliness": any(job.get("early_weight") for job in jobs),
        "rejection_cost": any("rejection" in job for job in jobs),
        "running_cost": any(each.get("cost") for each in (*document["machines"], *modes)),
        "setup_cost": any("costs" in table or "cost" in table for table in tables),
        "overtime_cost": any("overtime" in each for each in document.get("calendars", ())),
    }
    costs, kind = [name for name in priced if priced[name]], rng.random()
    if kind < 0.2:
        del document["objective"]
    elif costs and kind < 0.75:
        document["objective"] = {name: rng.choice([0.5, 1, 1, 3]) for name in (rng.choice(OBJECTIVES), *costs)}
    elif costs and kind < 0.9:
        document["objective"] = rng.sample([rng.choice(OBJECTIVES), rng.choice(costs)], 2)


# In the order in which they are applied: a later one mends what it makes senseless.
RULES = {
    "machines": [_loads, _attributes, _attached, _mount, _blocking, _unlimited],
    "quantities": [_skills, _modes, _lots, _transfers, _materials],
    "costs": [_earliness, _max_early, _rejection, _running_costs, _setup_costs, _overtime],
}
