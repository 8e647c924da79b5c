"""Cuts open time into pieces, each with the overtime that must be bought for it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cpsched.data.calendars import Calendars, Offer, Stretch
from cpsched.data.decimals import Exact


class Piece(NamedTuple):
    begin: Exact
    end: Exact
    needs: list[list[Offer]]  # one of each list


def pieces_of(stretches: Sequence[Stretch], offers: Sequence[Offer], calendars: Calendars) -> Iterator[Piece]:
    """`stretches` are those with all the offers bought, and `calendars` have bought none."""
    by_calendar: dict[int, list[Offer]] = {}
    for offer in dict.fromkeys(offers):
        by_calendar.setdefault(offer.calendar, []).append(offer)
    until, cuts, usual = stretches[-1][1] if stretches else 0, set[Exact](), {}
    for number, own in by_calendar.items():
        end = min(until, max(each.end for each in own))
        usual[number] = (
            [edge for span in calendars.without_overtime(number, own[0].machine, 0, end) for edge in span]
            if end > 0
            else []
        )
        for offer in own:
            cuts.update((offer.begin, offer.end), _between(usual[number], offer.begin, offer.end))
    edges = sorted(cuts)
    for first, last in stretches:
        for begin, end in pairwise([first, *_between(edges, first, last), last]):
            closed = (own for number, own in by_calendar.items() if bisect_right(usual[number], begin) % 2 == 0)
            covering = ([each for each in own if each.begin <= begin < each.end] for own in closed)
            yield Piece(begin, end, [*filter(None, covering)])


def _between(edges: list[Exact], begin: Exact, end: Exact) -> list[Exact]:
    return edges[bisect_right(edges, begin) : bisect_left(edges, end)]
