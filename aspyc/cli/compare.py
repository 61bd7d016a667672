"""aspyc compare"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from aspyc.cli.options import PATH
from aspyc.cli.terminal import note, say, tell, warn
from aspyc.cli.unreplaced import naming_unreplaced
from aspyc.cli.verdict import point_to_guide
from aspyc.core.errors import Fault, InputError, Notice, refuse, refuse_any

if TYPE_CHECKING:
    from aspyc.run import Run

# Every pair is tested.
MOST_RUNS = 200


@click.command("compare")
@click.argument("paths", metavar="RUN...", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, metavar="DIR", help="Also write the comparison into this folder, as text and CSV.")
def command(paths: tuple[Path, ...], out: Path | None) -> None:
    """Set runs side by side, with AICc and the F test where they are valid.

    Each RUN is a results file (.json), shown as it was stored, or a control file or ASPIC input, fitted now.
    """
    from aspyc.compare.comparison import ComparedRun, compare
    from aspyc.reports.comparison import comparison_files, comparison_text
    from aspyc.reports.files import check_writable, write_files

    if out is not None:
        outputs = [out / f"comparison{ending}" for ending in (".txt", ".csv", ".tests.csv")]
        click.get_current_context().with_resource(naming_unreplaced(outputs[:2]))
        check_writable(outputs)
    if len(paths) > MOST_RUNS:
        raise refuse(f"{len(paths)} runs were given, and the limit is {MOST_RUNS}")
    runs: list[ComparedRun] = []
    faults: list[Fault] = []
    for path, name in zip(paths, _names(paths), strict=True):
        try:
            runs.append(ComparedRun(name, _read(path)))
        except InputError as error:
            faults += error.faults
    refuse_any(faults)
    comparison = compare(runs)
    say(comparison_text(comparison).rstrip("\n"))
    for run in runs:
        data = run.fit.assessment.data
        for remark in data.remarks:
            note(remark, run.name)
        for notice in data.notices:
            warn(notice, run.name)
        if not run.usable:
            warn(Notice("unusable", next(iter(run.warnings.values()), "the fit failed"), fatal=True), run.name)
    if any(run.warnings for run in runs):
        point_to_guide()
    if out is not None:
        files = {out / name: content for name, content in comparison_files(comparison).items()}
        sources = [source.path for run in runs for source in run.fit.assessment.data.sources if source.path]
        write_files(files, inputs=[*paths, *sources])
        tell(f"Wrote {', '.join(map(str, files))}")


def _names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, or as much more as tells it from the others: its ending, or its folder."""
    from aspyc.inputs.text import readable

    forms = [(path.stem, path.name, "/".join(filter(None, (path.parent.name, path.stem)))) for path in paths]
    counts = [Counter(same_form) for same_form in zip(*forms, strict=True)]
    return [
        readable(
            next((form for form, count in zip(choices, counts, strict=True) if count[form] == 1), f"{choices[0]} ({n})")
        )
        for n, choices in enumerate(forms, start=1)
    ]


def _read(path: Path) -> "Run":
    from aspyc.api import fit, load
    from aspyc.archive import read_run
    from aspyc.run import fit_only

    if path.suffix.lower() == ".json":
        return read_run(path)[0]
    # Only the point estimate is compared. A pool's is the median of its members' draws, so they keep their trials.
    assessment = fit_only(load(path))
    return fit(replace(assessment, control=replace(assessment.control, bootstrap=None)))._run
