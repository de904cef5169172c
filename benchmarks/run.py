"""Run the benchmarks and rewrite their tables in docs/performance.md. `run.py speed` or `run.py scaling` does one."""

import os
import platform
import sys

import scaling
import speed
from llvmlite import binding
from tables import ROOT, replace_tables

from sbmlgen.base.versions import installed_version

PAGE = ROOT / "docs" / "performance.md"


def main(parts: list[str]) -> int:
    packages = ("numba", "libroadrunner", "python-copasi", "gillespy2", "rebop")
    machine = (
        f"{os.cpu_count()} cores ({binding.get_host_cpu_name()}), {platform.system()}, Python "
        f"{platform.python_version()}"
    )
    tables = {"machine": f"Measured on {machine}, with {', '.join(f'{p} {installed_version(p)}' for p in packages)}."}
    tables |= {
        name: module.table() for name, module in (("speed", speed), ("scaling", scaling)) if name in parts or not parts
    }
    replace_tables(PAGE, tables)
    return int(any(word in table for table in tables.values() for word in ("DIFFER", "WRONG")))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
