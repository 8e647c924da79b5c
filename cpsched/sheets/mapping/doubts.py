"""What a known heading means, given its cells and the columns around it. Each rule lowers, keeps or drops a match."""

from collections.abc import Callable, Sequence

from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.notation import number_and_word
from cpsched.sheets.cells.sheet import Shown, text_of
from cpsched.sheets.cells.units import amount, amount_in, split_price, split_remark
from cpsched.sheets.cells.vocabulary import DOUBTFUL, WEAK, means, tokens, words
from cpsched.sheets.mapping.fields import Field, Kind
from cpsched.sheets.mapping.headings import Match
from cpsched.sheets.mapping.looks import Look, all_look, holds_dates, is_unit, rough_number
from cpsched.sheets.mapping.table import Column, Table

_LARGEST_FACTOR = 10  # of a speed or an urgency that needs no question
_LEAST_SERIAL = 40_000  # of a date that lost its format
_ONLY_WITH = {
    **dict.fromkeys(("size", "piece_size", "max_processing"), ("load_capacity",)),
    "usage": ("material",),
    "skill": ("resource",),
}
_NAMES_IN_A_BILL = words("columns.parent") | words("columns.product") | words("columns.component")


def weighed(column: Column, rank: int, field: Field) -> Match | None:
    if not has_a_use(column, field):
        return None
    return _DOUBTS[field.name](column, rank, field) if field.name in _DOUBTS else (rank, field)


def has_a_use(column: Column, field: Field) -> bool:
    """A size means nothing in a book without an oven."""
    return field.name not in _ONLY_WITH or column.table.role == "bill" or _book_has(column, *_ONLY_WITH[field.name])


def _numbers(column: Column) -> list[float]:
    return [number for cell in column.cells if (number := rough_number(cell)) is not None]


def _weight(column: Column, rank: int, field: Field) -> Match | None:
    """With a unit it is a mass, which may be the quantity."""
    units = [*map(amount_in, column.captions), *(amount(number_and_word(cell)[1]) for cell in column.cells[:100])]
    if any(units):
        return WEAK, column.table.possible["quantity"]
    is_small = all(number <= _LARGEST_FACTOR and not number % 1 for number in _numbers(column))
    is_plain = fold(column.heading) != "weight" or is_small or column.context.follows_conventions
    return (rank if is_plain and max(_numbers(column), default=0) <= 100 else DOUBTFUL), field


def _speed(column: Column, rank: int, field: Field) -> Match | None:
    is_factor = max(_numbers(column), default=0) < _LARGEST_FACTOR or "%" in "".join(column.captions)
    return (rank, field) if is_factor else (DOUBTFUL, column.table.possible["rate"])


def _moment_or_stock(column: Column, rank: int, field: Field) -> Match | None:
    """Numbers under "Available" may be a share, hours of capacity or a stock."""
    is_percent = any("%" in (cell.word if isinstance(cell, Shown) else text_of(cell)) for cell in column.cells)
    is_bare = means(column.heading, "stock") or (column.unit is not None and field.name == "available")
    is_open = is_bare and any(_numbers(column)) and not column.context.follows_conventions
    if is_percent or "%" in "".join(column.captions):
        return DOUBTFUL, column.table.possible.get("efficiency", field)
    return (DOUBTFUL if is_open and not holds_dates(column.cells) else rank), field


def _line(column: Column, rank: int, field: Field) -> Match | None:
    """Numbers under "Line" may count the lines of an order."""
    is_listed = any(table.role == "machines" for table in column.context.tables)
    is_open = fold(column.heading) in ("line", "ligne", "linea", "linha") and all_look(Look.NUMBER, column.cells)
    return (DOUBTFUL if is_open and not is_listed and "job" in column.table.possible else rank), field


def _unit(column: Column, rank: int, field: Field) -> Match | None:
    """A bare "Unit" may be a machine."""
    is_known = any(map(is_unit, map(text_of, column.cells)))
    return (rank, field) if is_known or fold(column.heading) != "unit" else None


def _needs(column: Column, rank: int, field: Field) -> Match | None:
    """Numbers under "Crew" are its size, and say nothing of how many there are. A skill needs people who have it."""
    lists = [each for each in column.context.tables if each.role == "resources"]
    has_people = any(
        x in words("columns.person") for each in lists for x in (each.sheet.title, each.columns[0].heading)
    )
    is_idle = (
        not has_people
        if column.heading in words("columns.person")
        else column.heading in words("columns.skill") and not lists
    )
    return None if is_idle or all_look(Look.NUMBER, column.cells) else (rank, field)


def _beside(column: Column, *names: str, tables: Sequence[Table] = ()) -> bool:
    """Whether another column of its table, or of these, has one of these meanings."""
    others = (each for table in tables or [column.table] for each in table.columns if each is not column and each.cells)
    found = (
        each.field or next((x for rank, x in each.matches(each.table.possible) if rank < DOUBTFUL), None)
        for each in others
    )
    return any(field and field.name in names for field in found)


def _book_has(column: Column, *names: str) -> bool:
    return _beside(column, *names, tables=column.context.tables)


def _worth(column: Column, rank: int, field: Field) -> Match | None:
    """An order's value is a label, unless it may be declined."""
    if (rank < WEAK and field.name == "rejection") or _book_has(column, "optional", "required"):
        return rank, field
    return (DOUBTFUL, field) if split_price(column.heading)[0] in words("columns.penalty") else None


def _cost_rate(column: Column, rank: int, field: Field) -> Match | None:
    """Without "per hour", a bare "Cost" or "Penalty" is something else."""
    rest, unit = split_price(column.heading)
    has_unit = unit or any(split_price(text_of(cell))[1] for cell in column.cells[:1])
    if not has_unit and (rest in words("columns.cost") or rest in words("columns.penalty")):
        return None
    return (0 if column.table.role == "overtime" else rank), field


def _cost(column: Column, rank: int, field: Field) -> Match | None:
    """A product's or a step's is the same in every plan. A mode's is not."""
    is_fixed = column.table.role in ("products", "rates", "operations") and not _beside(column, "mode")
    return None if is_fixed else (rank, field)


def _count(column: Column, rank: int, field: Field) -> Match | None:
    """A large "Capacity" is seldom a number of machines."""
    is_large = rank >= DOUBTFUL and max(_numbers(column), default=0) > _LARGEST_FACTOR
    return rank, column.table.possible.get("load_capacity", field) if is_large else field


def _mode(column: Column, rank: int, field: Field) -> Match | None:
    return (DOUBTFUL if column.table.role == "products" else rank), field


def _lead_time(column: Column, rank: int, field: Field) -> Match | None:
    """A bare "Lead time" is a subcontractor's only where the book has one."""
    is_of_steps = column.table.role in ("operations", "machines") or _beside(column, "step", "outside")
    if rank < DOUBTFUL or (is_of_steps and _book_has(column, "outside")):
        return 0, field
    return (rank, field) if is_of_steps else None


def _skill_or_crew(column: Column, rank: int, field: Field) -> Match | None:
    """ "Skill" or "Role" names a crew, unless it stands beside people."""
    if column.heading not in words("columns.skill") and column.heading not in words("columns.role"):
        return rank, field
    are_people = _beside(column, "resource") and not _beside(column, "count")
    return (rank, field) if are_people == (field.name == "skills") else None


def _parent_or_part(column: Column, rank: int, field: Field) -> Match | None:
    """ "Material" or "Item" is whichever of the product and its component no other column is."""
    if column.table.role != "bill":
        if rank >= DOUBTFUL and field.name == "product" and _book_has(column, "load_capacity"):
            return rank, column.table.possible["family"]  # an oven's "Recipe"
        is_part = column.heading in words("columns.component") or (
            tokens(column.heading)[:1] == ["material"]
            and (_beside_another_product(column) or _beside(column, "consumes", "usage"))
        )
        return (rank, field) if (is_part and _book_has(column, "material")) == (field.name == "component") else None

    def level(heading: str) -> int:
        if heading in words("columns.parent") or heading in words("columns.component"):
            return 0 if heading in words("columns.parent") else 3
        return 2 if tokens(heading)[:1] == ["material"] else 1

    others = [level(x.heading) for x in column.table.columns if x is not column and x.heading in _NAMES_IN_A_BILL]
    own = level(column.heading)
    is_part = own > min(others) if others else (own > 0 and _beside(column, "job")) or own > 1
    return (rank, field) if is_part == (field.name == "component") else None


def _beside_another_product(column: Column) -> bool:
    headings = (each.heading for each in column.table.columns)
    return any(text in words("columns.product") and tokens(text)[:1] != ["material"] for text in headings)


def _consumes(column: Column, rank: int, field: Field) -> Match | None:
    """A bill by product is for one piece. One by order may be for one, or for all."""
    table = column.table
    if table.role != "bill":
        return (rank, field) if _book_has(column, "material") else None
    has_quantities = _beside(
        column, "quantity", "open_quantity", tables=[x for x in column.context.tables if x.role == "jobs"]
    )
    if not _beside(column, "job") and has_quantities:
        return rank, table.possible["usage"]
    is_whole = split_remark(column.heading)[0] in words("columns.consumes") or column.heading in words(
        "columns.consumes"
    )
    return (DOUBTFUL if has_quantities and not is_whole else rank), field


def _lot_size(column: Column, rank: int, field: Field) -> Match | None:
    """Beside a quantity, a lot size may be what a time is for. With none, a batch size may be the quantity."""
    others = (
        each for other in column.table.columns if other is not column for each in other.matches(column.table.possible)
    )
    has_quantity = any(each.name in ("quantity", "open_quantity") for _, each in others)
    if column.table.role == "deliveries":
        return min(rank, WEAK), field
    if field.name == "quantity":
        return None if has_quantity and fold(column.heading) in ("lotsize", "losgrosse") else (rank, field)
    return (DOUBTFUL if column.table.role == "jobs" and not has_quantity else rank), field


def _not_dated(column: Column, rank: int, field: Field) -> Match | None:
    """Beside a machine, a date is no part of its week, and a number of days or shifts does not say when."""
    is_own = column.table.role in ("machines", "resources")
    is_date = holds_dates(column.cells) and (is_own or field.kind is not Kind.EDGE)
    return (
        None if is_date or (is_own and field.name == "days" and all_look(Look.NUMBER, column.cells)) else (rank, field)
    )


def _dated(column: Column, rank: int, field: Field) -> Match | None:
    return (rank, field) if holds_dates(column.cells) or min(_numbers(column), default=0) > _LEAST_SERIAL else None


_DOUBTS: dict[str, Callable[[Column, int, Field], Match | None]] = {
    "weight": _weight,
    "speed": _speed,
    "available": _moment_or_stock,
    "release": _moment_or_stock,
    **dict.fromkeys(("days", "shift", "begin", "end"), _not_dated),
    "date": _dated,
    "machine": _line,
    "unit": _unit,
    "needs": _needs,
    "quantity": _lot_size,
    "pieces_a_cycle": _lot_size,
    **dict.fromkeys(("rejection", "piece_value"), _worth),
    **dict.fromkeys(("late_cost", "early_cost", "running_cost", "hourly_cost"), _cost_rate),
    **dict.fromkeys(("resource", "skills"), _skill_or_crew),
    **dict.fromkeys(("product", "component"), _parent_or_part),
    "consumes": _consumes,
    "cost": _cost,
    "mode": _mode,
    "attribute": lambda *_: None,  # a bare "Attribute" does not say which
    "count": _count,
    "lead_time": _lead_time,
}
