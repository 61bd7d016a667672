"""Mutate input files and load them, without fitting. Anything but a result or an InputError is a finding.

    python benchmarks/fuzz.py --minutes 60 --seed 1 [FOLDER...]

The seeds are sample_inputs/, a few untidy tables, and the files under each FOLDER. A traceback, a warning and a
load that takes over 5 s of CPU time are findings; the first of each kind is saved under --findings.
"""

import argparse
import io
import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import time
import tomllib
import traceback
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from openpyxl import Workbook

from aspyc.core.errors import InputError
from aspyc.inputs.aspic.ctl import read_ctl
from aspyc.inputs.control_file import parse_override
from aspyc.inputs.load import load
from aspyc.inputs.starter import control_text, draft_control
from aspyc.models import model_class

SAMPLES = Path(__file__).parent.parent / "sample_inputs"
HANG_SECONDS = 5
MEMORY_BYTES = 2**31
LARGEST_SEED = 40_000
TABLES = (".csv", ".txt", ".dat", ".xlsx")
PARSERS = {".csv": "table", ".txt": "table", ".dat": "lowestoft", ".low": "lowestoft"}
NUMBERS = (
    "0 -0 -1 1 2 0.5 1e308 1e99 1e-99 1e-320 1e999 -1e999 nan inf -inf 1d3 1.234 1,234 1,2,3 99999 2147483648 "
    "99999999999999999999 1985.75 1985/86 1985-12-31 9999 999999999*1 3*1 0* * 0x10 1_0 "
    "579* (5) 98/99 #DIV/0! ² ١٩٨٥ １２ NA . -"
)
WORDS = (
    "year catch effort cpue index se obsC timeC obsI timeI fleet obs time_start time_end Total true false [] {} "
    '[[1]] "" "a:b" 1979-05-27 {fixed=1} {start=0} [1,2] FIT BOT IRF GENGRID GENFIT FOX EFT LAV CE CC I0 B2'
)
MARKS = [*",;\t |\"'#=[]{}()\\/:*.\n\r\0\x1a\x0c\xa0\ufeff\u2028é", '"""', "\\u0000", " where ", "9" * 5000]
KEYS = (
    "title data.file data.years data.select.stock data.sheet data.missing data.decimal data.year_column series.1.catch "
    "series[2].index series.1.cv series.weight series.1.q.fixed series.1.timing model.kind model.shape model.condition "
    "model.subintervals loss.name parameters.k.min parameters.msy.fixed parameters.m.grid projection.1.catch "
    "bootstrap.trials bootstrap.levels diagnostics.profile data.sum data.ignore data.confirmed data.guessed"
)
UNTIDY = {
    "french.csv": "Merlu;;\n\nAnnée;Captures (t);Effort\n;t;h\n"
    + "".join(f"{1970 + n}/{71 + n};1 {n:03},5;{n + 1},25\n" for n in range(12))
    + "Total;12 072,0;\nSource : ICSEAF\n",
    "spict.txt": "obsC timeC obsI timeI\n" + "".join(f'"{n}" 9{n} {1990 + n} 1.{n} {1990 + n}.75\n' for n in range(9)),
    "rows.csv": "time_start,time_end,fleet,obs,stdevfac\n"
    + "".join(f"{1990 + n},{1992 + n - fleet},{fleet},{n + 5},1\n" for fleet in (1, 2) for n in range(8)),
    "across.csv": "".join(
        ",".join([label, *(cell.format(n) for n in range(9))]) + "\n"
        for label, cell in [("Year", "[199{}]"), ("Landings (t)", "8{}*"), ("Days fished", "1{}")]
    ),
    "gears.csv": "season,gear,catch,effort,TAC\n"
    + "".join(f"9{n}/9{n + 1},{gear},{n + 9},{20 - n},30\n" for n in range(8) for gear in ("trawl", "line")),
    "tidy.csv": "year,what,value\n"
    + "".join(f"{1990 + n},{what},{n + 9}\n" for n in range(8) for what in ("ct", "bt")),
    "long.csv": "stock,yr,ct,bt\n"
    + "".join(f"{name},{1990 + n},{n + 9},{20 - n}\n" for name in "ab" for n in range(8)),
}


class Hang(BaseException):
    """Not an Exception, so that no parser can catch it."""


@dataclass(frozen=True)
class Case:
    file: Path  # the one to mutate
    run: Callable[[], object]


def load_run(path: Path, overrides: dict[str, object] | None = None) -> list[Path]:
    """Load a run as far as its model, and return the files that it read."""
    assessment = load(path, overrides or {})
    for member in assessment.members or [assessment]:
        model_class(member.control.model.kind)(member)
    return [source.path for source in assessment.data.sources if source.path]


def init_run(table: Path) -> None:
    tomllib.loads(control_text(draft_control("title", [table.name], table.parent, {}), [table.name]))


def override_run(control: Path, arguments: Path) -> None:
    lines = arguments.read_bytes().decode("utf-8", "surrogateescape").split("\n")
    load_run(control, dict(map(parse_override, filter(None, lines))))


def write_seeds(folder: Path) -> None:
    folder.mkdir()
    for name, text in UNTIDY.items():
        (folder / name).write_text(text, encoding="utf-8")
    book = Workbook()
    for row in [["Hake"], ["year", "catch", "effort"], *([1970 + n, 90.5 + n, n + 3] for n in range(9)), ["", "=B3"]]:
        book.active.append(row)
    book.save(folder / "book.xlsx")
    (folder / "plain.toml").write_text('[data]\nfile = "french.csv"\n')
    for number, key in enumerate(KEYS.split()):
        (folder / f"{number}.set").write_text(f"{key}=1\n")


def gather(root: Path) -> dict[str, list[Case]]:
    """The cases for each parser."""
    cases = defaultdict(list)
    for path in sorted(root.rglob("*")):
        suffix = path.suffix.lower()
        if suffix in TABLES:
            cases["xlsx" if suffix == ".xlsx" else "init"].append(Case(path, partial(init_run, path)))
        elif suffix == ".set":
            cases["--set"].append(Case(path, partial(override_run, path.with_name("plain.toml"), path)))
        elif suffix == ".ctl":
            with suppress(InputError):
                bio = read_ctl(path).bio.source.path
                cases["ctl"].append(Case(path, partial(read_ctl, path)))
                cases["bio"].append(Case(bio, partial(read_ctl, path)))
        elif suffix in (".toml", ".inp", ".a7inp"):
            with suppress(InputError, ImportError):
                for file in load_run(path):
                    kind = PARSERS.get(file.suffix, file.suffix[1:])
                    cases[kind].append(Case(file, partial(load_run, path)))
    small = {kind: [case for case in own if case.file.stat().st_size < LARGEST_SEED] for kind, own in cases.items()}
    return {kind: own for kind, own in small.items() if own}


def mutate_text(text: str, rng: random.Random) -> str:
    lines = text.split("\n")
    at, other = (min(rng.randrange(len(lines)), rng.randrange(len(lines))) for _ in range(2))
    match rng.randrange(10):
        case 0:
            del lines[at : at + rng.choice([1, 1, 3, len(lines)])]
        case 1:
            lines[at:at] = [lines[other]] * rng.choice([1, 1, 2, 200])
        case 2:
            lines[at], lines[other] = lines[other], lines[at]
        case 3:
            cut = rng.randrange(len(lines[at]) + 1)
            lines[at] = lines[at][:cut] + rng.choice(MARKS) * rng.choice([1, 1, 1, 2, 30]) + lines[at][cut:]
        case 4:
            return text.replace(rng.choice(',;\t ."=1'), rng.choice([*MARKS[:-1], ""]))
        case 5:
            return text[: rng.randrange(len(text) + 1)]
        case _:
            if tokens := list(re.finditer(r"[\w.+-]+", lines[at])):
                token = rng.choice(tokens)
                pool = rng.choice([NUMBERS, NUMBERS, WORDS, " ".join(re.findall(r"[\w.]+", text[:3000])), ""])
                lines[at] = lines[at][: token.start()] + rng.choice(pool.split(" ")) + lines[at][token.end() :]
    return "\n".join(lines)


def mutate(raw: bytes, rng: random.Random) -> bytes:
    if raw and rng.random() < 0.1:
        changed = bytearray(raw)
        for _ in range(rng.choice([1, 3, 20])):
            changed[rng.randrange(len(raw))] = rng.randrange(256)
        return bytes(changed)
    if raw.startswith(b"PK"):
        return mutate_archive(raw, rng)
    text = raw.decode("utf-8", "replace")
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        text = mutate_text(text, rng)[:1_000_000]
    return text.encode(rng.choice(["utf-8"] * 12 + ["utf-16", "utf-16-be", "cp1252"]), "replace")


def mutate_archive(raw: bytes, rng: random.Random) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(packed, "w") as target:
        names = source.namelist()
        chosen = rng.choice(names + [name for name in names if "sheet" in name or "Strings" in name] * 8)
        for name in names:
            content = source.read(name)
            if name == chosen:
                text = re.sub(r"(?=<(c|row|si)[ >])", "\n", content.decode("utf-8", "replace"))
                content = mutate_text(text, rng).encode("utf-8", "replace")
            target.writestr(name, content)
    return packed.getvalue()


def attempt(case: Case) -> tuple[str, str]:
    """The outcome: loaded, refused, or where it went wrong, with the traceback."""
    signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
    try:
        case.run()
    except InputError as error:
        str(error)
        return "refused", ""
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)
        frame = [frame for frame in frames if "aspyc" in Path(frame.filename).parts or frame is frames[0]][-1]
        return f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.name.strip('<>')}", traceback.format_exc()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "loaded", ""


def fuzz(cases: dict[str, list[Case]], seconds: float, rng: random.Random, findings: Path) -> Counter[tuple[str, str]]:
    counts: Counter[tuple[str, str]] = Counter()
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        kind = rng.choice(sorted(cases))
        case = rng.choice(cases[kind])
        original = case.file.read_bytes()
        case.file.write_bytes(mutate(original, rng))
        outcome, trace = attempt(case)
        counts[kind, outcome] += 1
        if trace and counts[kind, outcome] == 1:
            folder = findings / f"{kind.strip('-')}-{outcome}"
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copy(case.file, folder)
            (folder / "traceback.txt").write_text(f"{case}\n{trace}", errors="replace")
            print(f"finding: {folder}", flush=True)
        case.file.write_bytes(original)
    return counts


def hang(*_: object) -> None:
    raise Hang


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER", help="more seeds")
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--findings", type=Path, default=Path(tempfile.gettempdir()) / "aspyc-findings")
    arguments = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGPROF, hang)
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch).resolve()
        write_seeds(root / "seeds")
        for number, folder in enumerate([SAMPLES, *arguments.folders]):
            shutil.copytree(folder, root / str(number), copy_function=shutil.copyfile)
        for folder in root.rglob("*/"):
            folder.chmod(0o700)
        # A control may name a file outside its folder, which was not copied and must not be changed.
        cases = {
            kind: copies
            for kind, own in gather(root).items()
            if (copies := [case for case in own if case.file.resolve().is_relative_to(root)])
        }
        start, cpu = time.monotonic(), time.process_time()
        counts = fuzz(cases, arguments.minutes * 60, random.Random(arguments.seed), arguments.findings)
    for (kind, outcome), count in sorted(counts.items()):
        print(f"{kind:10} {outcome:50} {count:9}")
    failed = sum(count for (_, outcome), count in counts.items() if outcome not in ("loaded", "refused"))
    spent = f"{time.monotonic() - start:.0f} s ({time.process_time() - cpu:.0f} s of CPU)"
    print(f"{counts.total()} cases in {spent}; {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
