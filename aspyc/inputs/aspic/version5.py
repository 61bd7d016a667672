"""ASPIC 5's .inp file: 22 lines of settings, then the series."""

from aspyc.core import limits
from aspyc.inputs.aspic.blocks import read_blocks
from aspyc.inputs.aspic.fortran import Lines
from aspyc.inputs.aspic.translation import HIGHEST_PHI, MODES, OBJECTIVES, Guess, Translation

# They steer ASPIC's own search, and have no counterpart here.
SEARCH_LINES = ("the Monte Carlo search", "the simplex tolerance", "the restart tolerance", "the tolerance on F")


def translate(lines: Lines) -> Translation:
    run = Translation(lines, 5)
    mode = lines.choice(lines.words("the mode", 1)[0], "the mode of an ASPIC 5 file", MODES)
    run.title()
    shape, condition, objective, *options = lines.words("the model", 3, 4)
    run.model(shape, condition, objective, ("SSE", "WTDSSE", "LAV"))
    shape_line = lines.line.number
    multiple = _shape(run, shape.upper(), options)
    run.verbosity(lines.words("the verbosity", 1)[0])
    run.bootstrap(mode, *lines.words("the number of trials", 1, 1))
    for what in SEARCH_LINES:
        lines.real(lines.words(what, 1)[0], what)
    run.max_f(lines.reals("the highest F")[0])
    run.penalty(lines.reals("the weight of the penalty on B1 > K")[0])
    count = lines.size(lines.words("the number of series", 1)[0], "the number of series", 1, limits.SERIES)
    weights = _placed(lines, "the series weights", count)
    qs = _parameters(run, count)
    run.tie_to_logistic(multiple, shape_line)
    run.seed(lines.words("the random seed", 1)[0])
    years = lines.size(lines.words("the number of years", 1)[0], "the number of years", 1, limits.YEARS)
    run.series(read_blocks(lines, count, years, OBJECTIVES[objective.upper()]), weights, qs)
    return run


def _shape(run: Translation, shape: str, words: list[str]) -> float:
    """Returns the multiple that ties the fit to the logistic one, or 0."""
    if shape not in ("GENFIT", "GENGRID"):
        return 0
    lines, line = run.lines, run.lines.line.number
    third = "the starting shape" if shape == "GENFIT" else "the grid's step"
    names = ("the lowest shape", "the highest shape", third, "the multiple of the logistic fit")
    before = len(lines.faults)
    low, high, start_or_step, multiple = (lines.real(word, name) for word, name in zip(words, names, strict=True))
    if len(lines.faults) > before:
        return 0
    if shape == "GENFIT":
        run.shape(Guess(start_or_step, True, line, (low, high)))
    else:
        _grid(run, low, high, start_or_step)
    return multiple


def _grid(run: Translation, low: float, high: float, step: float) -> None:
    before = len(run.lines.faults)
    run.check_shapes(low, high, run.lines.line.number)
    if 0 < step < 1:
        run.lines.fault(f"the grid's step must be 1 or more, or 0 for its ends alone, not {step:g}")
    if len(run.lines.faults) > before:
        return
    points = [low + step * at for at in range(int((high - low) // step) + 1)] if step > 0 else sorted({low, high})
    if points[-1] > HIGHEST_PHI:
        run.notes.append(f"The grid stops at Bmsy/K of {HIGHEST_PHI / 100}, the highest that can be fitted.")
    run.set("parameters.phi", {"grid": [point / 100 for point in points if point <= HIGHEST_PHI]})


def _parameters(run: Translation, series: int) -> list[Guess]:
    """Lines 14 to 20. Returns the guess for each q."""
    lines = run.lines
    starts = [_placed(lines, f"the guess for {label}", 1)[0] for label in ("B1/K", "MSY", "K")]
    starts += _placed(lines, "the guesses for q", series)
    flags = lines.reals("the estimation flags", series + 3)
    if wrong := [flag for flag in flags if flag < 0 or 0 < flag < 1 or flag > 1]:
        lines.fault(f"an estimation flag must be 1 to estimate or 0 to fix, not {wrong[0]:g}")
    guesses = [Guess(start, flag != 0, line) for (start, line), flag in zip(starts, flags, strict=True)]
    run.parameter("b1_over_k", "B1/K", guesses[0])
    for name, label, guess in (("msy", "MSY", guesses[1]), ("k", "K", guesses[2])):
        low, high = lines.reals(f"the bounds on {label}", 2)
        run.parameter(name, label, Guess(guess.start, guess.estimated, guess.line, (low, high), lines.line.number))
    return guesses[3:]


def _placed(lines: Lines, what: str, count: int) -> list[tuple[float, int]]:
    line = lines.peek().number
    return [(value, line) for value in lines.reals(what, count)]
