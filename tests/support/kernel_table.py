"""Keeps the list of the kernels' signatures, from which they are compiled ahead of need."""

import json
import sys
from pathlib import Path


def loaded_kernels():
    from contractors.machine.kernels import Kernel

    ours = [m for name, m in sys.modules.items() if name.startswith(("contractors", "intervalbb"))]
    return {value for module in ours for value in vars(module).values() if type(value) is Kernel}


def lines_met():
    """A line for each signature that this process has called a kernel with."""
    return {f"{k.path} {json.dumps(each)}" for k in loaded_kernels() for each in k.signatures}


def record():
    from contractors.machine.cache import claimed
    from intervalbb.solving.precompiling import TABLE

    with claimed("kernel-table", waits=True):
        lines = lines_met() | set(Path(TABLE).read_text().splitlines())
        Path(TABLE).write_text("".join(f"{line}\n" for line in sorted(lines)))
