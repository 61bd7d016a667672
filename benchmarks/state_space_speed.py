"""CPU time and memory of the state-space model, as whole processes on one core, and how they grow with the years.

    python benchmarks/state_space_speed.py [CONTROL...]

Each command takes turns with `python -c "import numpy"`, and is given as a multiple of that.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
from processes import ASPYC, measure, prepare

SAMPLE = Path(__file__).resolve().parent.parent / "sample_inputs" / "state_space.toml"
BASELINE = [sys.executable, "-c", "import numpy"]


def write_stock(control: Path, years: int) -> Path:
    """A logistic stock with 10% noise, fished in cycles of 30 years."""
    generator, biomass, lines = np.random.default_rng(1), 1000.0, ["year,catch,cpue"]
    for year in range(years):
        f, mean = 0.2 * (1 - 0.8 * np.cos(year * np.pi / 15)) * generator.lognormal(0, 0.1), 0.0
        for shock in generator.normal(0, 0.1 / 4, 16):
            biomass *= np.exp((0.5 * (1 - biomass / 1000) - f) / 16 + shock)
            mean += biomass / 16
        lines.append(f"{1600 + year},{f * mean:.6g},{mean * generator.lognormal(0, 0.15):.6g}")
    control.with_suffix(".csv").write_text("\n".join(lines) + "\n")
    control.write_text(f"[data]\nfile = '{control.stem}.csv'\n[model]\nkind = 'state-space'\n")
    return control


def main() -> None:
    prepare()
    print("| input | CPU time | times `import numpy` | memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        given = [(Path(name).resolve(), 9) for name in sys.argv[1:] or [SAMPLE]]
        simulated = [(write_stock(folder / f"{years}_years.toml", years), 3) for years in (50, 100, 200)]
        for control, repeats in given + simulated:
            command = [*ASPYC, "fit", str(control), "--out", "out"]
            pairs = [(measure(command, folder), measure(BASELINE, folder, 3)) for _ in range(repeats)]
            seconds, ratio = np.median(
                [(cost.cpu_seconds, cost.cpu_seconds / base.cpu_seconds) for cost, base in pairs], 0
            )
            megabytes = median(cost.megabytes for cost, _ in pairs)
            print(f"| {control.stem} | {seconds:.2f} s | {ratio:.1f} | {megabytes:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
