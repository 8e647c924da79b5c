"""Records the argument types of every kernel, for `cpsched compile`. Run it after the tests, which compile them all.

.venv/bin/python scripts/record_signatures.py
"""

import json
import sys

from cpsched_heuristics.jit.record import RECORD, all_kernels, called_variants, named_rows, recorded_variants

if __name__ == "__main__":
    kernels, lines, unused = all_kernels(), [], []
    called = called_variants(kernels)
    for kernel in kernels:
        variants = [each for each in called if each.kernel is kernel]
        variants += [
            old for old in recorded_variants([kernel]) if old.is_extended not in [new.is_extended for new in variants]
        ]
        if variants:
            lines.append(f"{json.dumps(kernel.name)}:[{','.join(each.signature for each in variants)}]")
        else:
            unused.append(kernel.name)
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    for row, name in named_rows().items():
        text = text.replace(f'"{row} ', f'"@{name} ')
    RECORD.write_text(text, encoding="utf-8")
    print(f"Recorded {len(lines)} kernels.")
    if unused:
        sys.exit(f"Nothing has called {', '.join(unused)}. Run a test that does, and then this again.")
