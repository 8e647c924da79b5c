import math
import os

import pytest

from cpsched.engine.machine import available_cores, available_memory

GIB = 1 << 30
HOST = {"proc/meminfo": "MemTotal: 99999999 kB\nMemAvailable:   67108864 kB\nSwapFree: 0 kB\n"}  # 64 GiB
V2, V1 = {"proc/self/cgroup": "0::/pod/box\n"}, {"proc/self/cgroup": "4:memory:/docker/x\n2:cpu,cpuacct:/docker/x\n"}


def system(root, files):
    for name, text in files.items():
        path = root / (name if name.startswith("proc") else f"sys/fs/cgroup/{name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(str(text))
    return root


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 64),
        (V2 | {"pod/box/cpu.max": "max 100000\n"}, 64),
        (V2 | {"pod/box/cpu.max": "200000 100000\n"}, 2),
        (V2 | {"pod/box/cpu.max": "800000 100000", "pod/cpu.max": "250000 100000"}, 3),
        (V2 | {"cpu.max": "10000 100000"}, 1),
        (V2 | {"cpu.max": "9900000 100000"}, 64),
        (V2 | {"cpu.max": "5 0"}, 64),
        (V1 | {"cpu/cpu.cfs_quota_us": 200000, "cpu/cpu.cfs_period_us": 100000}, 2),
        (V1 | {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_a_container_has_the_cores_of_its_tightest_quota(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert available_cores(system(tmp_path, files)) == cores


@pytest.mark.parametrize(
    ("files", "room"),
    [
        ({}, math.inf),
        (HOST | V2 | {"pod/box/memory.max": "max", "pod/box/memory.current": GIB}, 64),
        (HOST | V2 | {"pod/memory.max": 4 * GIB, "pod/memory.current": 3 * GIB}, 1),
        (HOST | V2 | {"memory.max": 4 * GIB, "memory.current": 3 * GIB, "memory.stat": f"inactive_file {GIB}"}, 2),
        (HOST | V1 | {"memory/memory.limit_in_bytes": 4 * GIB, "memory/memory.usage_in_bytes": GIB}, 3),
        (HOST | V1 | {"memory/memory.limit_in_bytes": 2**63 - 4096, "memory/memory.usage_in_bytes": GIB}, 64),
        ({"proc/self/limits": f"Max address space  {8 * GIB}  unlimited", "proc/self/status": "VmSize: 1048576 kB"}, 7),
    ],
)
def test_memory_is_what_the_tightest_limit_leaves(tmp_path, files, room):
    assert available_memory(system(tmp_path, files)) == room * GIB
