"""Run the benchmarks and rewrite their tables in docs/performance.md. `run.py speed` does only that table."""

import os
import platform
import sys

import fitting
import loops
import scaling
import speed
import waiting
from llvmlite import binding
from tables import ROOT, replace_tables

from sbmlgen.base.versions import installed_version

PAGE = ROOT / "docs" / "performance.md"
_TABLES = {"speed": speed, "waiting": waiting, "loops": loops, "scaling": scaling, "fitting": fitting}


def main(parts: list[str]) -> int:
    packages = ("llvmlite", "libroadrunner", "python-copasi", "gillespy2", "rebop", "bngsim", "batss", "pypesto")
    machine = (
        f"{os.cpu_count()} cores ({binding.get_host_cpu_name()}), {platform.system()}, Python "
        f"{platform.python_version()}"
    )
    tables = {"machine": f"Measured on {machine}, with {', '.join(f'{p} {installed_version(p)}' for p in packages)}."}
    tables |= {name: module.table() for name, module in _TABLES.items() if name in parts or not parts}
    replace_tables(PAGE, tables)
    return int(any(word in table for table in tables.values() for word in ("DIFFER", "WRONG")))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
