"""Every column that a sheet can have, declared once: for reading, writing, the template and its note.

A new column that fills a field of the problem is one `Field` with `stored` set. Its other headings, if it has any, go
under its name in cells/vocabulary.toml.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date, datetime, time
from enum import Enum, auto
from functools import cached_property, reduce
from operator import or_

from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.vocabulary import Words, own_words, words


class Kind(Enum):
    """What a column's cells hold. readers.py reads each kind, and problems/writing.py writes it."""

    NAME = auto()
    TEXT = auto()
    STEP = auto()
    NUMBER = auto()
    COUNT = auto()
    RANK = auto()
    SHARE = auto()
    QUANTITY = auto()
    UNIT = auto()
    PACE = auto()
    LENGTH = auto()
    MOMENT = auto()
    END = auto()
    """A moment, of which a date without a time means the end of that day."""
    EDGE = auto()
    """A moment, or a time of day."""
    HOURS = auto()
    FLAG = auto()
    ACTIVITY = auto()
    PLACES = auto()
    JOBS = auto()
    NEEDS = auto()
    SKILLS = auto()
    MONEY = auto()
    COST_RATE = auto()
    """Money for each hour or day."""
    HOLD = auto()


@dataclass(frozen=True)
class Field:
    name: str
    """As `--column` takes it."""
    heading: str
    """As cpsched writes it."""
    kind: Kind
    means: str
    """In a few words, for questions and `inspect`."""
    _: KW_ONLY
    stored: str = ""
    """The field of the job, step, machine or resource that takes its values as they are."""
    note: str = ""
    """For the template, where `means` is not enough."""
    example: tuple[Cell, ...] = ()
    """Its cells in the template, which has only the columns that have some."""
    lead: str = ""
    """If it may be given by machine or stage: what such a heading begins with."""
    by: str = ""
    """Either "machine" or "stage", if it may not be given by both."""
    entries: str = ""
    """The entries of the vocabulary that head it, if not just the one of its name."""
    instead: str = ""
    """The fields that its doubtful headings may mean too."""
    is_label: bool = False
    """Whether plans show its cells beside the job."""
    repeats: bool = False
    """Whether several columns of it all count."""
    is_always_written: bool = False
    """For a field whose default in a sheet is not the problem's."""
    usual_unit: str = ""
    """The unit of time that people think of, if that is not the one of their work. Without any, it is asked."""

    @cached_property
    def words(self) -> Words:
        entries = (
            words(entry if "." in entry else f"columns.{entry}") for entry in (self.entries or self.name).split()
        )
        return reduce(or_, entries, own_words(self.heading))


Fields = Mapping[str, Field]


def _by_name(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


def _some(fields: Fields, names: str) -> list[Field]:
    return [fields[name] for name in names.split()]


def _march(day: int, hour: int | None = None) -> date:
    return date(2027, 3, day) if hour is None else datetime(2027, 3, day, hour)


# fmt: off
JOBS = _by_name(
    Field("job", "Job", Kind.NAME, "the job's name", stored="id", entries="job id",
          note="The order's name or number. Each one once.",
          example=("A-101", "A-102", "A-103", "A-104", "A-105", "A-106")),
    Field("family", "Family", Kind.NAME, "the family", stored="family",
          note="Optional. Jobs of one family share their changeover times.",
          example=("white", "black", "red", "white", "black", "red")),
    Field("processing", "Processing", Kind.LENGTH, "the time for the whole job", stored="processing",
          lead="Processing on ", instead="piece_time",
          note="How long it takes at speed 1: a number in the time unit, or hours and minutes like 1:30. If that "
          "differs by stage or machine, replace this column with one named like each, and leave a cell empty where "
          "the job skips the stage or cannot run on the machine.",
          example=(420, 390, 900, 360, 1500, 1200)),
    Field("setup", "Setup", Kind.LENGTH, "its own setup time", stored="setup", lead="Setup on "),
    Field("release", "Release", Kind.MOMENT, "the earliest start", stored="release", lead="Release on ", by="machine",
          instead="fixed_start", note="Optional. The job cannot start before this date and time. Empty: at the start.",
          example=("", "", "", _march(4, 10), "", "")),
    Field("due", "Due", Kind.END, "the due date, a wish", stored="due", instead="deadline",
          note="Optional. When it should be finished. A date without a time means the end of that day.",
          example=(_march(4, 14), _march(4, 12), _march(5), _march(4), _march(8), _march(8))),
    Field("deadline", "Must finish by", Kind.END, "a hard deadline", stored="deadline",
          note="Optional. A hard limit, where Due is only a wish.", example=("", "", "", _march(5), "", "")),
    Field("weight", "Weight", Kind.NUMBER, "urgency: larger comes first", stored="weight", instead="quantity",
          note="Optional. How much the job counts; a larger number is more urgent. Empty: 1.",
          example=(2, 1, 1, 3, 1, 1)),
    Field("after", "After", Kind.JOBS, "the jobs that it waits for", stored="after", repeats=True,
          note="Optional. The jobs that must be finished before this one can start, with commas between them.",
          example=("", "", "", "", "A-102", "")),
    Field("pauses", "May pause", Kind.FLAG, "whether it may pause", stored="pauses",
          note="Optional. no: it must fit between two breaks in the machine's time. Empty: it stops and goes on.",
          example=("", "", "", "no", "", "")),
    Field("min_wait", "Min wait", Kind.LENGTH, "the least wait before a step", stored="min_wait",
          lead="Min wait before ", by="stage"),
    Field("max_wait", "Max wait", Kind.LENGTH, "the longest wait before a step", stored="max_wait",
          lead="Max wait before ", by="stage"),
    Field("needs", "Needs", Kind.NEEDS, "the crews and tools that it needs", stored="needs", repeats=True,
          entries="needs skill person"),
    Field("machine", "Machine", Kind.PLACES, "the machines that may run it", instead="position"),
    Field("other_machine", "Backup machine", Kind.PLACES, "another machine that will do", repeats=True),
    Field("product", "Product", Kind.NAME, "the product", instead="family", is_label=True),
    Field("quantity", "Quantity", Kind.QUANTITY, "the quantity ordered", is_label=True),
    Field("open_quantity", "Open quantity", Kind.QUANTITY, "the quantity still to make", is_label=True),
    Field("made", "Finished quantity", Kind.QUANTITY, "the quantity already made", is_label=True),
    Field("unit", "Unit", Kind.UNIT, "a unit", is_label=True, repeats=True),
    Field("rate", "Rate", Kind.PACE, "a rate", entries="rate speed"),
    Field("piece_time", "Piece time", Kind.PACE, "the time for one piece or cycle"),
    Field("pieces_a_cycle", "Cavities", Kind.NUMBER, "the pieces of one cycle", instead="quantity"),
    Field("base_quantity", "Base quantity", Kind.TEXT, "the quantity that the time is for", instead="pieces_a_cycle"),
    Field("fixed_time", "Fixed time", Kind.LENGTH, "a fixed time, added to that of the pieces"),
    Field("time_left", "Remaining time", Kind.LENGTH, "the time for what is left to make"),
    Field("cleanup", "Clean-up", Kind.LENGTH, "a clean-up, which counts with the setup"),
    Field("tool", "Tool", Kind.NEEDS, "a tool, which jobs take turns with", repeats=True),
    Field("rank", "Rank", Kind.RANK, "urgency: 1 comes first", instead="weight"),
    Field("successor", "Successor", Kind.JOBS, "the jobs that wait for it", instead="after", repeats=True),
    Field("lag", "Lag", Kind.LENGTH, "the wait after the job before"),
    Field("hard", "Hard deadline?", Kind.FLAG, "whether the due date is hard", entries="deadline"),
    Field("fixed_start", "Fixed start", Kind.MOMENT, "exactly when it starts"),
    Field("locked", "Locked", Kind.FLAG, "whether its start is fixed"),
    Field("unbroken", "No pause", Kind.FLAG, "whether it may not pause"),
    Field("wait_after", "Wait after", Kind.LENGTH, "the least wait after a step", instead="min_wait", repeats=True),
    Field("status", "Status", Kind.TEXT, "whether it is open or finished", is_label=True, repeats=True),
    Field("done", "Complete", Kind.FLAG, "whether it is finished", repeats=True),
    Field("position", "Position", Kind.NAME, "the line of the order", is_label=True),
    Field("step", "Step", Kind.STEP, "the step's number"),
    Field("operation", "Operation", Kind.NAME, "the step's name", entries="operation step", is_label=True),
    Field("assembly", "Sub-assembly", Kind.NAME, "the part of the order that a step is for"),
    Field("parent_assembly", "Parent assembly", Kind.NAME, "the part that this one goes into"),
    Field("routing", "Routing no.", Kind.NAME, "the routing", is_label=True),
    Field("late_cost", "Late cost", Kind.COST_RATE, "the cost of being late", usual_unit="day"),
    Field("early_cost", "Early cost", Kind.COST_RATE, "the cost of being early", stored="early_weight",
          usual_unit="day", example=("",) * 6,
          note='Optional. What each day costs that it is finished before Due. Set "Cost a day late" in Settings too.'),
    Field("max_early", "Max early", Kind.LENGTH, "how early it may be finished", stored="max_early",
          instead="max_wait", usual_unit="day"),
    Field("rejection", "Cost of declining", Kind.MONEY, "what is lost if the whole order is declined",
          stored="rejection", entries="rejection worth", instead="piece_value late_cost", example=("",) * 6,
          note="Optional. The plan may leave the order out, at this cost. Empty: it must be made."),
    Field("piece_value", "Value per piece", Kind.MONEY, "what is lost on each piece, if it is declined"),
    Field("optional", "May be declined", Kind.FLAG, "whether it may be declined"),
    Field("required", "Must be made", Kind.FLAG, "whether it may not be declined"),
    Field("attribute", "Attribute", Kind.NAME, "something that changeovers depend on", stored="attributes",
          entries="none", repeats=True),
    Field("size", "Size in a load", Kind.QUANTITY, "the room that the whole job takes in a load", stored="size",
          instead="piece_size"),
    Field("piece_size", "Size per piece", Kind.QUANTITY, "the room that one piece takes in a load"),
    Field("max_processing", "Max time in a load", Kind.LENGTH, "the longest that its load may last",
          stored="max_processing"),
    Field("outside", "Outside", Kind.FLAG, "whether it is done outside, with no queue"),
    Field("lead_time", "Outside lead time", Kind.LENGTH, "the time that it is away at a subcontractor",
          usual_unit="day"),
    Field("lots", "Max lots", Kind.COUNT, "the number of lots that it may be split into", stored="lots",
          instead="quantity"),
    Field("smallest_lot", "Smallest lot", Kind.QUANTITY, "the smallest lot that it may be split into"),
    Field("transfer", "Transfer share", Kind.NUMBER, "the share that a step receives at a time", stored="transfer"),
    Field("transfer_batch", "Transfer batch", Kind.QUANTITY, "the pieces that go to the next step at a time"),
    Field("component", "Component", Kind.NAME, "the material that it consumes", entries="component product",
          is_label=True),
    Field("consumes", "Consumes", Kind.QUANTITY, "the material for the whole job", instead="usage"),
    Field("usage", "Usage per piece", Kind.QUANTITY, "the material for one piece"),
)

MACHINES = _by_name(
    Field("machine", "Machine", Kind.NAME, "the machine's name", stored="id", entries="machine machine_kind id",
          note="The machine's name. Each one once.", example=("Line 1", "Line 2")),
    Field("stage", "Stage", Kind.NAME, "the stage", stored="stage", entries="stage operation",
          note="Optional. For jobs that pass through several steps: the step that this machine does. List the "
          "machines in the order of the steps.", example=("", "")),
    Field("speed", "Speed", Kind.NUMBER, "a factor: 2 halves the times", stored="speed",
          note="Optional. 2 halves the processing times. Empty: 1.", example=(1, 1.5), is_always_written=True),
    Field("available", "Available", Kind.MOMENT, "when it becomes free", stored="available", instead="efficiency",
          note="Optional. When the machine becomes free. Empty: at the start.", example=("", _march(4, 7))),
    Field("state", "State", Kind.NAME, "the family that it is set up for", stored="state", instead="makes",
          note="Optional. The family that it is set up for at the start.", example=("white", "black")),
    replace(JOBS["pauses"], example=()),
    Field("efficiency", "Efficiency", Kind.SHARE, "a share that divides every time on it", instead="available"),
    Field("count", "Count", Kind.COUNT, "the number of such machines", entries="machine_count",
          instead="load_capacity"),
    Field("setup", "Setup", Kind.LENGTH, "its changeover time"),
    Field("makes", "Can make", Kind.TEXT, "the products that it can make"),
    Field("machine_group", "Group", Kind.NAME, "another name for it, or its group", repeats=True),
    Field("in_use", "In use", Kind.FLAG, "whether it can be used"),
    Field("running_cost", "Running cost", Kind.COST_RATE, "what it costs while it runs", stored="cost",
          usual_unit="hour", note="Optional. What an hour of processing costs.", example=("", "")),
    Field("held_until", "Held until", Kind.HOLD, "how long a finished job holds it", stored="blocks_until"),
    Field("load_capacity", "Load capacity", Kind.QUANTITY, "what a load of several jobs holds, as in an oven",
          stored="capacity", instead="count", example=("", ""),
          note='Optional. For an oven: what one load holds. Give the jobs a column "Size in a load".'),
    replace(JOBS["outside"], stored="unlimited"),
    Field("skill", "Skill", Kind.NAME, "the skill that it takes to run it"),
    *_some(JOBS, "lead_time unbroken piece_time unit status"),
    replace(JOBS["rate"], entries="rate", instead="efficiency speed"),
)

_ON = Field("on", "On", Kind.PLACES, "where it applies", entries="on machine")
SHIFTS = _by_name(
    replace(_ON, heading="Machine", kind=Kind.TEXT, entries="on machine resource person tool", example=("", ""),
            note="A machine, a stage or a crew. Empty: all machines. Without this sheet, time never stops."),
    Field("days", "Days", Kind.TEXT, "the days of the week", note="Such as Mon-Fri, or Sat, Sun.",
          example=("Mon-Fri", "Mon-Fri")),
    Field("begin", "From", Kind.EDGE, "when it begins", example=(time(6), time(14))),
    Field("end", "To", Kind.EDGE, "when it ends", note="When it ends. A time before From is on the next day.",
          example=(time(14), time(22))),
    Field("date", "Date", Kind.MOMENT, "the date", entries="date days sheets.downtime"),
    Field("hours", "Working hours", Kind.HOURS, "the hours, as 06:00-14:00"),
    Field("shift", "Shift", Kind.TEXT, "a shift, or its name"),
    Field("break", "Break", Kind.HOURS, "a break, as 12:00-12:30"),
    Field("break_begin", "Break from", Kind.EDGE, "when the break begins"),
    Field("break_end", "Break to", Kind.EDGE, "when the break ends"),
    Field("during", "During", Kind.ACTIVITY, "what it holds for: setup, processing or both", stored="during",
          is_always_written=True),
)
DOWNTIME = _by_name(
    replace(SHIFTS["on"], note="A machine, a stage or a crew. Empty: all machines.", example=("Line 2",)),
    replace(SHIFTS["begin"], note="When it stops. A date alone is a whole day, such as a holiday.",
            example=(_march(5, 8),)),
    replace(SHIFTS["end"], note="When it can work again; or the last day, as a date alone.", example=(_march(5, 11),)),
    replace(SHIFTS["days"], example=()),
    *_some(SHIFTS, "date hours"),
    Field("duration", "Duration", Kind.LENGTH, "how long it lasts", entries="processing sheets.downtime"),
)
_OWN_HOURS = [replace(field, example=()) for field in _some(SHIFTS, "shift hours days begin end")]
MACHINES |= _by_name(*_OWN_HOURS)
SHIFTS["shift"] = replace(SHIFTS["shift"], entries="shift id")
_COST = Field("cost", "Cost", Kind.MONEY, "what it costs, once")
OVERTIME = SHIFTS | _by_name(
    replace(_COST, means="what all of it costs, for one machine"),
    Field("hourly_cost", "Hourly cost", Kind.COST_RATE, "what an hour of it costs, for one machine",
          entries="cost running_cost", usual_unit="hour"),
)

CALENDARS = _by_name(
    Field("calendar", "Calendar", Kind.NAME, "the number that groups a calendar's rows"),
    replace(SHIFTS["on"], heading="On"),
    Field("kind", "Kind", Kind.TEXT, "shift, open, overtime or closed"),
    replace(SHIFTS["shift"], entries="none"),
    *_some(SHIFTS, "begin end"),
    Field("repeat", "Repeat every", Kind.LENGTH, "the period with which it comes again"),
    SHIFTS["during"],
    _COST,
)
RESOURCES = _by_name(
    Field("resource", "Crew or tool", Kind.NAME, "its name", stored="id",
          entries="resource person tool sheets.resources id"),
    Field("count", "Count", Kind.COUNT, "how many there are", stored="capacity", is_always_written=True),
    SHIFTS["during"],
    replace(_ON, stored="on", entries="on machine fits"),
    Field("each", "Each", Kind.COUNT, "how many every operation takes", stored="each", is_always_written=True),
    *_OWN_HOURS,
    *_some(JOBS, "pieces_a_cycle piece_time rate"),
    replace(JOBS["setup"], stored=""),
    Field("mount", "Mount time", Kind.LENGTH, "the least setup after a move to another machine", stored="mount"),
    Field("skills", "Skills", Kind.SKILLS, "what they can do", stored="skills", entries="skills skill role"),
)
CHANGEOVERS = _by_name(
    Field("from", "From", Kind.NAME, "the job or family before"),
    Field("to", "To", Kind.NAME, "the job or family after"),
    Field("time", "Time", Kind.LENGTH, "the changeover's time", entries="setup processing"),
    _ON,
    Field("allowed", "Allowed", Kind.FLAG, "whether the changeover is allowed"),
    Field("forbidden", "Forbidden", Kind.FLAG, "whether the changeover is forbidden"),
    Field("by", "Attribute", Kind.NAME, "what changes, such as the colour"),
    replace(_COST, means="the changeover's cost"),
)
_MATERIAL = Field("material", "Material", Kind.NAME, "the material", entries="component product id")
_REFERENCE = Field("reference", "Location", Kind.TEXT, "only a label", repeats=True)
STOCK = _by_name(
    _MATERIAL,
    _REFERENCE,
    Field("stock", "Stock", Kind.QUANTITY, "the stock at the start", entries="stock quantity"),
    JOBS["unit"],
)
DELIVERIES = _by_name(
    _MATERIAL,
    _REFERENCE,
    Field("arrival", "Date", Kind.MOMENT, "when it arrives", entries="arrival date release due"),
    *_some(JOBS, "quantity open_quantity unit status done"),
)
BILL = _by_name(
    replace(JOBS["job"], entries="job"),
    *_some(JOBS, "position step"),
    replace(JOBS["product"], entries="parent product"),
    JOBS["component"],
    replace(JOBS["consumes"], entries="consumes quantity"),
    Field("produces", "Produces", Kind.QUANTITY, "what the whole job adds to the stock"),
    JOBS["usage"],
    replace(JOBS["base_quantity"], kind=Kind.NUMBER, means="the pieces that the material is for", instead=""),
    JOBS["unit"],
)
FIXED = _by_name(
    replace(JOBS["job"], stored="job"),
    replace(JOBS["step"], kind=Kind.COUNT, stored="step"),
    Field("machine", "Machine", Kind.NAME, "the machine that it runs on", stored="machine"),
    replace(JOBS["fixed_start"], stored="start", entries="fixed_start begin"),
)
PREDECESSORS = _by_name(
    replace(JOBS["after"], entries="after earlier"),
    replace(JOBS["job"], entries="job successor later"),
    JOBS["lag"],
)
SETTINGS = _by_name(
    Field("setting", "Setting", Kind.NAME, "the setting"),
    Field("value", "Value", Kind.TEXT, "its value"),
)
# fmt: on

OF_AN_ORDER = (
    *("release", "due", "deadline", "hard", "weight", "rank", "after", "successor", "lag", "locked"),
    *("rejection", "optional", "required"),
)
"""Only the list of jobs has these. The other fields may stand in any sheet that says something about an operation."""
OF_ONE_ORDER = ("quantity", "open_quantity", "made", "time_left", "fixed_start", "position", "size", "consumes")
"""These need rows that are for one order, and not for a product."""

DETAILS = {name: field for name, field in JOBS.items() if name not in OF_AN_ORDER} | _by_name(
    replace(JOBS["job"], entries="job"),
    Field("valid_from", "Valid from", Kind.MOMENT, "the first day that the row holds"),
    Field("valid_to", "Valid to", Kind.END, "the last day that the row holds"),
    Field("mode", "Mode", Kind.NAME, "one of the ways to do it"),
    _COST,
)
BY_ROLE: dict[str, Fields] = {
    "jobs": JOBS,
    "machines": MACHINES,
    "changeovers": CHANGEOVERS,
    "forbidden": CHANGEOVERS,
    "changeover_costs": CHANGEOVERS,
    "settings": SETTINGS,
    "products": DETAILS | _by_name(replace(JOBS["product"], entries="product id")),
    "rates": DETAILS,
    "operations": DETAILS,
    "shifts": SHIFTS,
    "overtime": OVERTIME,
    "downtime": DOWNTIME,
    "calendars": CALENDARS,
    "resources": RESOURCES,
    "fixed": FIXED,
    "predecessors": PREDECESSORS,
    "modes": DETAILS,
    "stock": STOCK,
    "deliveries": DELIVERIES,
    "bill": BILL,
}
