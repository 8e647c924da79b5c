import math

import pytest

from cpsched.engine.machine import available_memory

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
