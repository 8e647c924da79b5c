"""What ties times to dates: the date of time 0, the unit, and the zone whose clock is shown."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from fractions import Fraction
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from cpsched.data.decimals import Exact
from cpsched.errors import InputError, quoted, suggestion

TimeUnit = Literal["second", "minute", "hour", "day"]
SECONDS_PER_UNIT = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        near = suggestion(name, sorted(available_timezones()))
        cure = near if near.startswith("Did") else 'Give an IANA name, such as "Europe/Berlin".'
        raise ValueError(f"there is no time zone {quoted(name)}. {cure}") from None
    return name


class Timeline(NamedTuple):
    start: datetime | None
    unit: TimeUnit | None
    zone: str | None

    @property
    def unit_seconds(self) -> int:
        return SECONDS_PER_UNIT[self.unit or "minute"]

    def moment(self, time: float) -> datetime:
        start = self._local_start()
        try:
            passed = timedelta(seconds=time * self.unit_seconds)
            return start + passed if start.tzinfo is None else (start.astimezone(UTC) + passed).astimezone(self._zone())
        except OverflowError:
            raise InputError(f'time {time:g} lies beyond the year 9999. Check "start" and "time_unit".') from None

    def time_of(self, moment: datetime) -> Exact:
        start = self._local_start()
        passed = moment.replace(tzinfo=None) - start.replace(tzinfo=None)
        if start.tzinfo is not None:
            local = moment if moment.tzinfo else moment.replace(tzinfo=self._zone())
            passed += (start.utcoffset() or timedelta()) - (local.utcoffset() or timedelta())
        return self.length_of(passed)

    def length_of(self, duration: timedelta) -> Exact:
        micros, per_unit = duration // timedelta(microseconds=1), self.unit_seconds * 10**6
        return Fraction(micros, per_unit) if micros % per_unit else micros // per_unit

    def unambiguous(self, moment: datetime) -> datetime:
        """In the hour that the clocks repeat or skip, with its offset. `fold` is neither saved nor compared."""
        local = moment if moment.tzinfo or not moment.fold else moment.replace(tzinfo=self._zone())
        offset = local.utcoffset()
        if offset is None or offset == local.replace(fold=1 - local.fold).utcoffset():
            return moment
        return local.replace(tzinfo=timezone(offset), fold=0)

    def _zone(self) -> tzinfo | None:
        return ZoneInfo(self.zone) if self.zone else getattr(self.start, "tzinfo", None)

    def _local_start(self) -> datetime:
        if self.start is None:
            raise InputError('start: the problem has none, so its times are not dates. Add "start".')
        return self.start if self.start.tzinfo else self.start.replace(tzinfo=self._zone())
