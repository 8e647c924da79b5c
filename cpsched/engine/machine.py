"""The cores and memory that this process may use. In a container they are fewer than the host has."""

import math
import re
import time
from collections.abc import Iterator
from pathlib import Path

import loky

from cpsched.limits import MAX_WORKERS

_ROOT = Path("/")
_LEAST_HEADROOM = 64 << 20
_HEADROOM_SHARE = 0.25  # of what the process holds: a growing model doubles its largest arrays
_LOOK_SECONDS = 0.1


def available_cores() -> int:
    return min(int(loky.cpu_count()), MAX_WORKERS)


def available_memory(root: Path = _ROOT) -> float:
    """Bytes that this process can still take. Infinite where the system does not say, which is all but Linux."""
    system = _text(root / "proc/meminfo")
    room = [1024 * (_field(system, "MemAvailable:", math.inf) + _field(system, "SwapFree:"))]
    address_space = _field(_text(root / "proc/self/limits"), "Max address space", math.inf)
    room.append(address_space - 1024 * _field(_text(root / "proc/self/status"), "VmSize:"))
    for group in _memory_groups(root):
        limit = _number(_text(group / "memory.max") or _text(group / "memory.limit_in_bytes"))
        used = _number(_text(group / "memory.current") or _text(group / "memory.usage_in_bytes"))
        if limit < 2**60 and used < math.inf:
            figures = _text(group / "memory.stat")
            cached_files = (_field(figures, f"(?:total_)?{kind}_file") for kind in ("active", "inactive"))
            room.append(limit - used + sum(cached_files))
    return max(0.0, min(room))


class MemoryWatch:
    """Says whether memory has run short since it was made. It is cheap to ask often.

    Linux ends a process that takes too much, and raises no error, so the hungry part must stop before that.
    """

    def __init__(self) -> None:
        self.ran_short = False
        self._next_look = 0.0

    def __call__(self) -> bool:
        if not self.ran_short and (now := time.monotonic()) >= self._next_look:
            self._next_look = now + _LOOK_SECONDS
            held = 1024 * _field(_text(_ROOT / "proc/self/status"), "VmRSS:")
            self.ran_short = available_memory() < _LEAST_HEADROOM + _HEADROOM_SHARE * held
        return self.ran_short


def _memory_groups(root: Path) -> Iterator[Path]:
    """The process's group and those above it, in either version of cgroups. A container may see only the top one."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            top, group = root / "sys/fs/cgroup" / (controllers and "memory"), Path(path.lstrip("/"))
            yield from (top / each for each in (group, *group.parents))


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def _number(text: str) -> float:
    """ "max", -1 and nothing all mean that there is no limit."""
    return int(text) if text.isdecimal() else math.inf


def _field(text: str, name: str, default: float = 0) -> float:
    return max(map(int, re.findall(rf"^{name}\s+(\d+)", text, re.MULTILINE)), default=default)
