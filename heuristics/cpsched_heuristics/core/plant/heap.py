"""A binary heap of operations, least key first. Row 0 holds its size."""

from cpsched_heuristics.core.records import Table, record, table
from cpsched_heuristics.jit.decorators import inlined

ENTRY = record(wide="key operation")


def new_heap(capacity: int) -> Table:
    return table(capacity + 1, ENTRY)


@inlined
def heap_size(heap: Table) -> int:
    return int(heap[0].key)


@inlined
def heap_push(heap: Table, key: int, operation: int) -> None:
    heap[0].key += 1
    place = heap[0].key
    while place > 1 and heap[place >> 1].key > key:
        heap[place] = heap[place >> 1]
        place >>= 1
    heap[place].key, heap[place].operation = key, operation


@inlined
def heap_pop(heap: Table) -> int:
    first, size = heap[1].operation, heap[0].key - 1
    heap[0].key, place, child = size, 1, 2
    while child <= size:
        child += child < size and heap[child + 1].key < heap[child].key
        if heap[child].key >= heap[size + 1].key:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child
    heap[place] = heap[size + 1]
    return int(first)
