"""CPU time, memory and agreement of aspyc and ASPIC 5.49, as whole processes on one core.

    python benchmarks/against_aspic.py ASPIC_EXECUTABLE INPUT.inp...

Both programs get the same file, and their answers are read from the .rdat or .rdatb that each writes.
"""

import argparse
import re
import tempfile
from pathlib import Path

from processes import ASPYC, Cost, measure, prepare

COMPARED = ("MSY", "K", "B.Bmsy", "F.Fmsy", "q.01")
IN_BOOTSTRAP = {"B.Bmsy": "Bnext.Bmsy", "F.Fmsy": "Flast.Fmsy"}
ESTIMATE, LOWER_80, UPPER_80, STANDARD_ERROR = 0, 1, 2, 6


def numbers(text: str) -> list[float]:
    return [float(word.replace("NA", "nan")) for word in text.split(",")]


def answers(folder: Path) -> dict[str, list[float]]:
    """For each quantity its estimate, followed in a bootstrap by its limits and standard error."""
    path = max(folder.glob("*.rdat*"))  # the .rdatb, if there is one
    text = re.sub(r"\s", "", path.read_text(errors="replace"))
    if path.suffix == ".rdatb":
        table = re.split(r"bootstrap\"?=", text)[-1]
        return {
            name: numbers(re.search(rf'[,(]"?{IN_BOOTSTRAP.get(name, name)}"?=c\((.*?)\)', table)[1])
            for name in COMPARED
        }
    if apart := re.search(r"estimates=structure\(c\((.*?)\),\.Names=c\((.*?)\)", text):
        found = dict(zip(apart[2].replace('"', "").split(","), numbers(apart[1]), strict=True))
    else:
        pairs = re.search(r'estimates"?=c\((.*?)\)', text)[1].replace('"', "").split(",")
        found = {pair.split("=")[0]: numbers(pair.split("=")[1])[0] for pair in pairs}
    return {name: [found[name]] for name in COMPARED}


def run(program: list[str], path: Path, repeats: int) -> tuple[Cost, dict[str, list[float]]]:
    lines = path.read_bytes().splitlines(keepends=True)
    lines[3] = b"102\n"  # the verbosity that writes the R file
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "run.inp").write_bytes(b"".join(lines))
        return measure([*program, "run.inp"], Path(scratch), repeats), answers(Path(scratch))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("aspic", type=Path)
    parser.add_argument("inputs", nargs="+", type=Path)
    arguments = parser.parse_args()
    prepare()
    print("| input | ASPIC | aspyc | times faster | memory | estimates differ | 80% limits differ |")
    print("|---|---|---|---|---|---|---|")
    for path in arguments.inputs:
        (peer, theirs), (own, ours) = run([str(arguments.aspic.resolve())], path, 1), run(ASPYC, path, 5)
        apart = max(abs(ours[name][ESTIMATE] / theirs[name][ESTIMATE] - 1) for name in COMPARED)
        limits = [
            abs(ours[name][row] - theirs[name][row]) / theirs[name][STANDARD_ERROR]
            for name in COMPARED
            for row in (LOWER_80, UPPER_80)
            if len(theirs[name]) > 1 and theirs[name][STANDARD_ERROR]
        ]
        print(
            f"| `{path.name}` | {peer.cpu_seconds:.1f} s | {own.cpu_seconds:.2f} s "
            f"| {peer.cpu_seconds / own.cpu_seconds:.0f} | {own.megabytes:.0f} MB | {apart:.3%} "
            f"| {f'{max(limits):.2f} SE' if limits else ''} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
