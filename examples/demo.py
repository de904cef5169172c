"""Write the paper's three models, cross-check the simulators on them, and read the E. coli gate's outputs."""

import subprocess
import sys
from pathlib import Path

import sbmlgen


def main(folder: Path) -> int:
    files = [str(folder / f"{name}.xml") for name in ("ab", "nand", "conjugation")]
    for model, file in zip((sbmlgen.ab(), sbmlgen.nand(), sbmlgen.conjugation()), files, strict=True):
        model.write(file)
    print(
        f"Wrote {', '.join(files)}. Running them in every simulator; the first time includes compiling.\n", flush=True
    )
    report = folder / "report.html"
    command = [
        sys.executable,
        "-m",
        "sbmlgen",
        "compare",
        *files,
        "--seed",
        "1",
        "--budget",
        "5",
        "--report",
        str(report),
    ]
    status = subprocess.run(command).returncode

    print("\nThe conjugation NAND gate after 30 minutes, from 5e8 cells (mean of 30 runs):")
    for a, b in ((0, 0), (0, 1), (1, 0), (1, 1)):
        cells = sbmlgen.simulate(sbmlgen.conjugation(a=a, b=b), method="tau", runs=30, t_end=30, seed=1).mean().iloc[-1]
        output = int(cells["Y_1"] > cells["Y_0"])
        right = output == 1 - a * b
        status = status or int(not right)
        counts = f"Y_0 = {cells['Y_0']:.2e}, Y_1 = {cells['Y_1']:.2e}"
        print(f"  A = {a}, B = {b}:  {counts}  so Y = {output}, {'right' if right else 'WRONG'}")
    print(f"\nThe report is {report}.")
    return status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo")))
