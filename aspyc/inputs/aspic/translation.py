"""An ASPIC file put in the control file's terms, remembering the line that each key came from."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from aspyc.core import limits
from aspyc.core.assessment import Column, Dataset, Source
from aspyc.core.frozen import frozen
from aspyc.inputs.aspic.blocks import Block, unread_data
from aspyc.inputs.aspic.fortran import Lines, as_number

SHAPES = {"LOGISTIC": "schaefer", "FOX": "fox", "GENFIT": "pella-tomlinson", "GENGRID": "pella-tomlinson"}
CONDITIONS = {"YLD": "catch", "EFT": "effort"}
# The series key of the value that each objective adds to a row.
OBJECTIVES = {"SSE": None, "WTDSSE": "annual_weight", "LAV": None, "MLE": "cv"}
MODES = ("FIT", "BOT", "IRF")
ASPIC_3_CONDITIONS = {"EFF": "YLD", "CAT": "EFT"}
STANDING_LEVEL, DEFAULT_LEVEL = 80.0, 50.0
# ASPIC puts its default in place of a highest F below the least.
LEAST_MAX_F, DEFAULT_MAX_F, HIGHEST_MAX_F = 2.0, 6.0, 99.0
LEAST_TRIALS = 3
HIGHEST_PHI = 95
# K may stray this many times further from the logistic fit than MSY may.
K_LATITUDE = 60


@frozen
class Guess:
    """A parameter as ASPIC's files give it."""

    start: float
    estimated: bool
    line: int
    bounds: tuple[float, float] | None = None
    bounds_line: int = 0


class Translation:
    def __init__(self, lines: Lines, version: int) -> None:
        self.lines = lines
        self.tables: dict[str, Any] = {}
        self.places: dict[str, int] = {}
        self.notes = [f"Read as an ASPIC {version} input file."]
        self.blocks: Sequence[Block] = ()

    def set(self, key: str, value: object, line: int | None = None) -> None:
        *path, name = key.split(".")
        table = self.tables
        for part in path:
            table = table.setdefault(part, {})
        table[name] = value
        self.places[key] = line or self.lines.line.number

    def title(self) -> None:
        self.set("title", self.lines.title((*SHAPES, *MODES)).removeprefix("*").strip())

    def model(self, shape: str, condition: str, objective: str, objectives: Sequence[str]) -> None:
        lines = self.lines
        if modern := ASPIC_3_CONDITIONS.get(condition.upper()):
            lines.stop(f"{condition} is ASPIC 3's word, and the file must be in a later format, where it is {modern}")
        self.set("model.shape", SHAPES[lines.choice(shape, "the shape", SHAPES)])
        self.set("model.condition", CONDITIONS[lines.choice(condition, "the conditioning", CONDITIONS)])
        self.set(
            "loss.norm", "absolute" if lines.choice(objective, "the objective", objectives) == "LAV" else "squares"
        )

    def verbosity(self, word: str) -> None:
        verbosity = self.lines.whole(word, "the verbosity", 0, 999)
        for name, wanted in (
            ("prn", verbosity % 100 >= 10),
            ("summary", verbosity % 100 >= 10),
            ("rdat", verbosity >= 100),
        ):
            if wanted:
                self.set(f"aspic.{name}", True)

    def bootstrap(self, mode: str, trials: str, level: str) -> None:
        """Without BOT there are no trials, but the levels and seed stand ready for an override."""
        second = as_number(level)
        usable = second is not None and 1 <= second < 100
        if mode == "BOT" and second and not usable:
            self.lines.fault(f"the confidence level must be a percentage below 100, not {level[:40]}")
        count = self.lines.whole(trials, "the number of trials", 0, limits.TRIALS) if mode == "BOT" else None
        self.set("bootstrap.trials", 0 if count is None else max(count, LEAST_TRIALS))
        self.set("bootstrap.levels", sorted({STANDING_LEVEL, second if second and usable else DEFAULT_LEVEL}))
        if mode == "IRF":
            self.set("loss.reweight", True)

    def seed(self, word: str) -> None:
        self.set("bootstrap.seed", abs(self.lines.whole(word, "the random seed", -(10**15))))

    def max_f(self, value: float) -> None:
        used = DEFAULT_MAX_F if value < LEAST_MAX_F else min(value, HIGHEST_MAX_F)
        if used != value:
            self.notes.append(f"The highest F on line {self.lines.line.number} is out of range, so {used:g} was used.")
        self.set("model.max_f", used)

    def penalty(self, weight: float) -> None:
        if weight > 0:
            self.set("loss.b1_penalty", weight)
            if self.tables["loss"]["norm"] == "absolute":
                self.set("loss.b1_penalty_norm", "absolute")

    def parameter(self, name: str, label: str, guess: Guess) -> None:
        self.set(f"parameters.{name}", self._setting(label, guess), guess.line)

    def _setting(self, label: str, guess: Guess) -> dict[str, float]:
        if not guess.estimated:
            if guess.start <= 0:
                self.lines.fault(f"{label} is fixed, so it must be above 0, not {guess.start:g}", guess.line)
            return {"fixed": guess.start}
        low, high = guess.bounds or (0, math.inf)
        if low >= high or high <= 0:
            cause = f"the bounds on {label} must be a lower and then a higher positive number, not {low:g} and {high:g}"
            self.lines.fault(cause, guess.bounds_line or guess.line)
        usable = guess.start > 0 and low <= guess.start <= high
        if not usable:
            self.notes.append(f"The guess for {label} on line {guess.line} is out of bounds, and was not used.")
        wanted = {"start": guess.start if usable else 0, "min": low, "max": high}
        return {name: value for name, value in wanted.items() if 0 < value < math.inf}

    def shape(self, guess: Guess) -> None:
        """From a guess at 100 Bmsy/K."""
        low, high = guess.bounds if guess.bounds and guess.estimated else (guess.start, guess.start)
        self.check_shapes(low, high, guess.line)
        if high > HIGHEST_PHI:
            self.notes.append(f"Bmsy/K was searched up to {HIGHEST_PHI / 100}, the highest that can be fitted.")
        bounds = (low / 100, min(high, HIGHEST_PHI) / 100)
        start = guess.start / 100 if low < high else bounds[0]
        self.parameter("phi", "Bmsy/K", Guess(start, low < high, guess.line, bounds))

    def check_shapes(self, low: float, high: float, line: int) -> None:
        if low < 1 or low > min(high, HIGHEST_PHI) or high >= 100:
            cause = (
                f"100 Bmsy/K must run upwards, from between 1 and {HIGHEST_PHI} to below 100, not {low:g} to {high:g}"
            )
            self.lines.fault(cause, line)

    def tie_to_logistic(self, multiple: float, line: int) -> None:
        if multiple < 0 or 0 < multiple <= 1:
            self.lines.fault(f"the multiple of the logistic fit must be above 1, or 0 for none, not {multiple:g}", line)
        for name, factor in (("msy", multiple), ("k", K_LATITUDE * multiple)):
            setting = self.tables["parameters"].get(name)
            if multiple > 1 and setting is not None and "fixed" not in setting:
                self.set(f"parameters.{name}.within", factor, line)

    def series(self, blocks: Sequence[Block], weights: Sequence[tuple[float, int]], qs: Sequence[Guess | None]) -> None:
        """Each weight comes with its line."""
        self.blocks, self.tables["series"] = blocks, []
        for number, (block, (weight, line), q) in enumerate(zip(blocks, weights, qs, strict=True), start=1):
            table: dict[str, object] = {"name": block.title or f"Series {number}"}
            table |= {key: self._column(key, number) for key in block.columns}
            if "catch" not in block.columns:
                table["timing"] = block.timing
            table["weight"] = weight
            if weight < 0:
                self.lines.fault(f"the weight of series {number} must be 0 or more, not {weight:g}", line)
            if q and block.has_q and (setting := self._setting(f"q of series {number}", q)):
                table["q"] = setting
            self.tables["series"].append(table)
            self.places[f"series[{number}]"] = block.line
            self.notes += block.notes
        self.notes += unread_data(self.lines, blocks[-1])

    def _column(self, key: str, number: int) -> str:
        name = key.removeprefix("annual_")
        return name if len(self.blocks) == 1 else f"{name}_{number}"

    def dataset(self, source: Source) -> Dataset:
        years = self.blocks[0].years
        columns: dict[str, Column] = {}
        notes = []
        for number, block in enumerate(self.blocks, start=1):
            columns |= {
                self._column(key, number): Column(values, "", block.lines) for key, values in block.columns.items()
            }
            counts = (
                f"{self._column(key, number)} {np.isfinite(values).sum()}" for key, values in block.columns.items()
            )
            notes.append(
                f"Series {number}, type {block.code}, lines {block.lines[0]} to {block.lines[-1]}: "
                f"years {years[0]} to {years[-1]}; values of {', '.join(counts)}."
            )
        return Dataset(years, columns, sources=(source,), notes=(self.notes[0], *notes, *self.notes[1:]))
