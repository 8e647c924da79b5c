"""Seeded problem documents, tiny enough for exhaustive search, that mix every feature."""

import random
from typing import Any

OBJECTIVES = ("makespan", "weighted_completion", "weighted_tardiness", "max_tardiness", "tardy_jobs", "total_setup")
CHANCES = {
    "unrelated": 0.5,  # times by machine
    "speeds": 0.3,
    "eligibility": 0.3,
    "skips": 0.3,
    "releases": 0.5,
    "machine_releases": 0.3,  # releases by machine, if there are releases
    "availability": 0.3,
    "setups": 0.85,
    "machine_tables": 0.4,  # a setup table for each machine
    "families": 0.3,
    "initial": 0.5,
    "states": 0.3,
    "after_arrival": 0.4,
    "permutation": 0.2,  # if there are several stages, and `machines` allows it
    "zeros": 0.3,
    "ties": 0.3,
    "decimals": 0.2,
    "deterioration": 0.0,  # its ticks are rounded, so it has to be asked for
}

Document = dict[str, Any]


def random_problem(
    seed: int,
    *,
    jobs: int | None = None,
    stages: int | None = None,
    machines: int | None = None,
    objective: str | dict[str, float] | None = None,
    **features: bool,
) -> Document:
    """Whatever is not given is drawn. `machines` is per stage; `features` are the names in CHANCES."""
    assert features.keys() <= CHANCES.keys(), f"unknown features {features.keys() - CHANCES.keys()}"
    rng = random.Random(seed)
    on = {name: rng.random() < chance for name, chance in CHANCES.items()} | features
    stages = stages or rng.choice([2, 3] if features.get("permutation") else [1, 1, 2, 2, 3])
    on["permutation"] &= stages > 1 and machines in (None, 1)
    jobs = jobs or rng.choice({1: [1, 2, 3, 4, 4, 5, 5], 2: [2, 3, 4, 4]}.get(stages, [2, 3, 3]))
    counts = [1 if on["permutation"] else machines or rng.randint(1, 3 if stages == 1 else 2) for _ in range(stages)]
    draw = _Draw(rng, on, counts)
    document: Document = {
        "version": 1,
        "objective": objective or draw.objective(),
        "machines": draw.machines,
        "jobs": [draw.job(f"J{number + 1}", jobs) for number in range(jobs)],
        "setup_starts": "after_arrival" if on["after_arrival"] else "early",
    }
    if stages > 1:
        document |= {"stages": list(draw.stages), "permutation": on["permutation"]}
    if on["setups"]:
        document["setups"] = draw.tables(document["jobs"])
    if on["deterioration"]:
        document["deterioration"] = rng.choice([0.1, 0.5, 1])
    return document


class _Draw:
    def __init__(self, rng: random.Random, on: dict[str, bool], counts: list[int]) -> None:
        self.rng, self.on = rng, on
        self.stages: dict[str, list[Document]] = {}
        for number, count in enumerate(counts, 1):
            stage = f"S{number}" if len(counts) > 1 else ""
            self.stages[stage] = [self.machine(f"{stage}M{index + 1}", stage) for index in range(count)]
        self.machines = [machine for machines in self.stages.values() for machine in machines]

    def time(self, highest: int) -> float:
        if self.on["zeros"] and self.rng.random() < 0.35:
            return 0
        if self.on["ties"]:
            return self.rng.choice([2, highest // 2])
        return self.rng.randint(1, 10 * highest) / 10 if self.on["decimals"] else self.rng.randint(1, highest)

    def objective(self) -> str | dict[str, float]:
        if self.rng.random() < 0.25:
            return {name: self.rng.choice([0.5, 1, 3]) for name in self.rng.sample(OBJECTIVES, self.rng.randint(2, 4))}
        return self.rng.choice(("makespan", *OBJECTIVES))

    def machine(self, name: str, stage: str) -> Document:
        machine: Document = {"id": name} | ({"stage": stage} if stage else {})
        if self.on["speeds"]:
            machine["speed"] = self.rng.choice([0.5, 1, 2, 3])
        if self.on["availability"] and self.rng.random() < 0.6:
            machine["available"] = self.time(self.rng.choice([10, 10, 200]))  # so late that it stays empty
        return machine

    def job(self, name: str, count: int) -> Document:
        job: Document = {"id": name, "processing": self.processing(), "weight": self.rng.choice([1, 1, 2, 5])}
        if self.on["zeros"] and self.rng.random() < 0.2:
            job["weight"] = 0
        if self.on["families"]:
            job["family"] = self.rng.choice("abc")
        if self.on["releases"] and self.on["machine_releases"]:
            job["release"] = {machine["id"]: self.time(20) for machine in self.machines if self.rng.random() < 0.8}
        elif self.on["releases"]:
            job["release"] = self.time(20)
        if self.rng.random() < 0.85:
            job["due"] = self.time(5 * count + 8 * len(self.stages))
        return job

    def processing(self) -> float | dict[str, float]:
        rng, on = self.rng, self.on
        if len(self.stages) == 1 and not (on["unrelated"] or on["eligibility"]):
            return self.time(12)
        visited = list(self.stages)
        if on["skips"] and not on["permutation"]:
            visited = [stage for stage in visited if rng.random() < 0.7] or [rng.choice(visited)]
        times = {}
        for stage in visited:
            work, able = self.time(12), self.stages[stage]
            if on["eligibility"]:
                able = rng.sample(able, rng.randint(1, len(able)))
            if on["unrelated"] or on["eligibility"]:
                times |= {machine["id"]: self.time(12) if on["unrelated"] else work for machine in able}
            else:
                times[stage] = work
        return times

    def tables(self, jobs: list[Document]) -> list[Document]:
        """Some setups are far longer than others, so the triangle inequality often fails."""
        rng, on = self.rng, self.on
        keys = list("abc") if on["families"] else [job["id"] for job in jobs]
        groups = [[machine] for machine in self.machines] if on["machine_tables"] else list(self.stages.values())
        tables = []
        for group in groups:
            times = [[self.time(rng.choice([4, 4, 20])) for _ in keys] for _ in keys]
            table = {"on": [machine["id"] for machine in group], "keys": keys, "times": times}
            tables.append(table | ({"initial": [self.time(10) for _ in keys]} if on["initial"] else {}))
            for machine in group:
                if on["states"] and rng.random() < 0.6:
                    machine["state"] = rng.choice(keys)
        return tables
