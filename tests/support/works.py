"""A small works with most costs and processes, and a plan for it that is made by hand. It is open from 0 to 100."""

from cpsched import Problem, check

GOLD = "<b>gold</b>"


def problem():
    def order(name, colour, resin, *route, **fields):
        return {"id": name, "attributes": {"colour": colour, "resin": resin}, "route": route, **fields}

    def on(machine, time, **fields):
        return {"processing": {machine: time}, **fields}

    welded = {"processing": {"bench 1": 30, "bench 2": 30}, "needs": {"welding": 1}}
    return Problem(
        machines=[
            {"id": "press", "blocks_until": "next_start", "cost": 1, "state": {"colour": "red", "resin": "PP"}},
            {"id": "oven", "capacity": 10},
            {"id": "plater", "unlimited": True},
            {"id": "bench 1"},
            {"id": "bench 2"},
        ],
        setups=[
            {"on": ["press"], "by": "colour", "change": 5, "cost": 7},
            {"on": ["press"], "by": "resin", "change": 10},
        ],
        calendars=[{"open": [[0, 100]], "repeat": 200, "overtime": [{"from": 100, "to": 140, "cost": 25}]}],
        resources=[{"id": "Ann", "skills": ["welding"]}, {"id": "Bo", "skills": ["welding"]}],
        materials=[{"id": "wire", "stock": 20, "deliveries": [[50, 5]]}],
        jobs=[
            order("lids", "red", "PP", on("press", 10), on("oven", 40), on("plater", 60), size=5),
            order("cups", "blue", "ABS", on("press", 15), on("oven", 30), on("plater", 30), size=3, due=110),
            order("pins", "blue", "ABS", on("oven", 20), size=5),
            order("pots", "blue", "PP", on("press", 10), on("oven", 40), size=10, due=100, weight=2),
            order("frames", "red", "PP", welded, lots=3, consumes={"wire": 30}, labels={"Quantity": "100"}),
            order(GOLD, "red", "PP", on("press", 500), due=90, rejection=40),
        ],
    )


def plan():
    """The lids go through the press and the oven by 50. The cups block the press from 40 to 50, and are fired with the
    pins until 80. The pots are pressed in 60-70, block until 80, and are fired until 120, in overtime and 20 late.

    Ann welds two lots of frames in 0-20, which uses up the wire. Bo begins the third at 50, with 5 too little.
    """
    starts = {
        "press": {"lids": 0, "cups": 25, "pots": 60},
        "oven": {"lids": 10, "cups": 50, "pins": 50, "pots": 80},
        "plater": {"lids": 50, "cups": 80},
    }
    ops = [{"job": job, "machine": name, "start": start} for name in starts for job, start in starts[name].items()]
    ops += [
        {"job": "frames", "machine": "bench 1", "start": 0, "lots": [1, 2], "resources": {"Ann": 1}},
        {"job": "frames", "machine": "bench 2", "start": 50, "lots": [3], "resources": {"Bo": 1}},
    ]
    return check(problem(), {"operations": ops, "overtime": [{"machine": "oven", "from": 100, "to": 140}]}).result
