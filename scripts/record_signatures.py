"""Records the argument types of every kernel, for `cpsched compile`. Run it after the tests, which compile them all.

.venv/bin/python scripts/record_signatures.py
"""

import json
import sys

from cpsched_heuristics.compiler.record import RECORD, all_kernels, recorded_variants


def signatures_by_kernel():
    """Those in the cache, or else those recorded before."""
    earlier = recorded_variants(all_kernels())
    return {
        kernel.name: sorted(
            set(kernel.cache.saved_signatures()) or {each.signature for each in earlier if each.kernel is kernel}
        )
        for kernel in all_kernels()
    }


if __name__ == "__main__":
    record = signatures_by_kernel()
    lines = (f"{json.dumps(name)}:[{','.join(signatures)}]" for name, signatures in record.items() if signatures)
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    print(f"Recorded {sum(map(len, record.values()))} signatures of {len(record)} kernels.")
    if unused := [name for name, signatures in record.items() if not signatures]:
        sys.exit(f"Nothing has called {', '.join(unused)}. Run a test that does, and then this again.")
