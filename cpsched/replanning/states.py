"""What work that is deleted, or planned anew, has left behind: machines in its state, and tools where it used them."""

from collections.abc import Collection, Iterator, Mapping

from cpsched.data.changeovers import FAMILY, Table, as_state, first_keys, keys_left, tables_by_machine
from cpsched.data.fields import State
from cpsched.errors import quoted
from cpsched.replanning.previous import Item, Previous

Keys = dict[str, str]  # by attribute, or FAMILY

UNKNOWN = "?"  # no table lists it, so the longest changeover is allowed for


class States:
    """As they are with these operations kept."""

    def __init__(self, previous: Previous, kept: Collection[Item]) -> None:
        self._previous, self._staying = previous, set(kept)
        self._tables, self._jobs = tables_by_machine(previous.problem), {job.id for job in previous.problem.jobs}
        self._goes_by_job: dict[Table, bool] = {}
        self.setup_from: dict[Item, State] = {}
        self.tools_from: dict[Item, dict[str, str]] = {}
        self.left_in: dict[str, State] = {}
        """The machines that are in another state after their kept work than that leaves them in."""
        self.tools_at: dict[str, str] = {}
        """Likewise the tools."""
        for name, tables in self._tables.items():
            if tables:
                self._follow_machine(name, tables)
        if tools := {each.id for each in previous.problem.resources if each.mount}:
            self._follow_tools(tools)

    def notes(self) -> Iterator[str]:
        for name, state in self.left_in.items():
            for table in self._tables[name]:
                if (key := keys_left(state).get(table.by or FAMILY)) == UNKNOWN:
                    fault = f"the plan does not say which {quoted(table.by)} machine {quoted(name)} last ran"
                    yield f"{fault}. The longest changeover is allowed for."
                elif key is not None and not table.knows(key):
                    fault = f"machine {quoted(name)} is set up for {quoted(key)}, which today's changeovers do not list"
                    yield f"{fault}. The longest changeover is allowed for."

    def _has_left_a_mark(self, item: Item) -> bool:
        return (item.is_set_up or (item.has_begun and not item.task)) and self._staying.isdisjoint(item.load)

    def _follow_machine(self, name: str, tables: list[Table]) -> None:
        firsts = zip(tables, first_keys(self._previous.routes.machines[name], tables), strict=True)
        usual = state = {table.by or FAMILY: key for table, key in firsts if key is not None}
        last: Item | None = None
        for item in self._previous.lists.get(name, ()):
            if last is not None and last in item.load:
                continue
            for each in item.load or [item]:
                state = state | self._stated(tables, each.row.setup_from)
            if item in self._staying:
                if state != usual and (left := as_state(state)):
                    self.setup_from[item] = left
                usual = state = self._after(tables, last := item)
            elif self._has_left_a_mark(item):
                state = state | self._after(tables, item)
        state = state | self._stated(tables, self._previous.left_in.get(name))
        if state != usual and (left := as_state(state)):
            self.left_in[name] = left

    def _stated(self, tables: list[Table], state: State | None) -> Keys:
        keys = keys_left(state)
        pairs = ((table, keys.get(table.by or FAMILY)) for table in tables if keys)
        return {table.by or FAMILY: key for table, key in pairs if key and self._counts(table, key)}

    def _after(self, tables: list[Table], item: Item) -> Keys:
        row, keys = item.row, {}
        for table in tables:
            if item.task:
                key = table.key(item.task.job, item.task.own)
            elif table.by:
                key = (row.attributes or {}).get(table.by, UNKNOWN)
            else:
                key = row.job if row.job in table.places else row.family
                key = key or (None if table.record.change is None else row.job)
            if key and self._counts(table, key):
                keys[table.by or FAMILY] = key
        return keys

    def _counts(self, table: Table, key: str) -> bool:
        """A table of jobs says nothing of one that is gone."""
        if table not in self._goes_by_job:
            self._goes_by_job[table] = table.by is None and not self._jobs.isdisjoint(table.places)
        return table.knows(key) or not self._goes_by_job[table]

    def _follow_tools(self, tools: set[str]) -> None:
        places, usual = dict[str, str](), dict[str, str]()
        items = (item for items in self._previous.lists.values() for item in items)
        for item in sorted(items, key=lambda item: item.start):
            places |= item.row.tools_from or {}
            if item in self._staying or self._has_left_a_mark(item):
                used = dict.fromkeys(tools.intersection(self._resources(item)), item.row.machine)
                if item in self._staying:
                    if moved := _moved(places, usual, used):
                        self.tools_from[item] = moved
                    usual |= used
                places |= used
        self.tools_at = _moved(places | self._previous.tools_at, usual, tools)

    def _resources(self, item: Item) -> list[str]:
        routes = self._previous.routes
        if item in self._staying and item.task:
            machine = routes.machines[item.row.machine]
            takes_time = any(each.task and each.task.time_on(machine) for each in item.load or [item])
            return [resource.id for resource, _ in routes.demands(item.task, machine)] * takes_time
        return [*(item.row.resources or ())]


def _moved(places: Mapping[str, str], usual: Mapping[str, str], tools: Collection[str]) -> dict[str, str]:
    return {tool: at for tool, at in places.items() if tool in tools and at != usual.get(tool)}
