"""ASPIC 7's .a7inp file: 9 lines of settings, a line for each parameter, then the series."""

import re

from aspyc.core import limits
from aspyc.core.patterns import regex
from aspyc.inputs.aspic.blocks import read_blocks
from aspyc.inputs.aspic.fortran import Lines, as_number
from aspyc.inputs.aspic.translation import MODES, OBJECTIVES, Guess, Translation

TAG = "ASPIC-V7"
PARAMETERS = {"B1K": ("b1_over_k", "B1/K"), "MSY": ("msy", "MSY"), "FMSY": ("fmsy", "Fmsy")}
KEYWORDS = (*PARAMETERS, "Q", "POS", "DATA")
PRIOR = regex("prior|unif|norm|logn|logu|beta|gamma|trian|trapez", re.IGNORECASE)
MOST_WORDS = 20
LIKELIHOOD_NOTE = (
    "MLE was run as a lognormal likelihood with variance ln(1 + CV^2). This is our reading: ASPIC 7's own "
    "likelihood is not documented. The loss shown is the sum of squared log residuals with the inverse variances "
    "as weights, which has the same optimum."
)


def translate(lines: Lines) -> Translation:
    run = Translation(lines, 7)
    lines.choice(lines.words("the version", 1)[0], "the first line of an ASPIC 7 file", [TAG])
    run.title()
    mode, verbosity, trials, level = lines.words("the mode", 2, 2)
    run.bootstrap(lines.choice(mode, "the mode", MODES), trials, level)
    run.verbosity(verbosity)
    shape, condition, objective = (word.upper() for word in lines.words("the model", 3))
    if objective == "MAP":
        lines.stop("the MAP objective is not supported, since the syntax of ASPIC 7's priors is not known: use MLE")
    if shape == "GENGRID":
        lines.stop("GENGRID is not supported here, since ASPIC 7's way to give a grid is not known: use GENFIT")
    run.model(shape, condition, objective, list(OBJECTIVES))
    if objective == "MLE":
        run.notes.append(LIKELIHOOD_NOTE)
    years, series = lines.words("the numbers of years and series", 2)
    length = lines.size(years, "the number of years", 1, limits.YEARS)
    count = lines.size(series, "the number of series", 1, limits.SERIES)
    for what in ("the Monte Carlo search", "the tolerances"):
        lines.real(lines.words(what, 1)[0], what)
    run.max_f(lines.reals("the highest F")[0])
    run.seed(lines.words("the random seed", 1)[0])
    given = _parameters(run, shape == "GENFIT")
    data_line = lines.line.number
    blocks = read_blocks(lines, count, length, OBJECTIVES[objective])
    if len(given) not in (count, sum(block.has_q for block in blocks)):
        lines.fault(f"there are {len(given)} q lines above DATA, for {count} series", data_line)
        lines.finish()
    remaining = iter(given)
    by_series = [next(remaining) if block.has_q or len(given) == count else (None, 1.0) for block in blocks]
    run.series(blocks, [(weight, q.line if q else 0) for q, weight in by_series], [q for q, _ in by_series])
    return run


def _parameters(run: Translation, generalized: bool) -> list[tuple[Guess, float]]:
    """The lines down to DATA, told by their keywords. Returns each q with its series' weight."""
    qs: list[tuple[Guess, float]] = []
    lines, seen, tie = run.lines, set(), None
    while (keyword := lines.next("the DATA line").keyword) != "DATA":
        words = lines.line.words(MOST_WORDS)[1:]
        if PRIOR.match(keyword):
            _refuse_tail(lines, keyword, [keyword])
            continue
        lines.choice(keyword, "the keyword of a parameter line", KEYWORDS)
        if keyword in seen and (keyword != "Q" or len(qs) == limits.SERIES):
            lines.stop(f"there is one {keyword} line too many")
        seen.add(keyword)
        weight = lines.real(words.pop(2) if len(words) > 2 else "", "the series weight") if keyword == "Q" else 1.0
        guess, tail = _guess(lines, keyword, words)
        if keyword == "Q":
            qs.append((guess, weight))
        elif keyword in PARAMETERS:
            run.parameter(*PARAMETERS[keyword], guess)
        elif generalized:
            run.shape(guess)
        if keyword == "B1K" and tail and tail[0].lower() == "penalty":
            run.penalty(lines.real(tail[1] if len(tail) > 1 else "", "the weight of the penalty"))
            tail = tail[2:]
        if keyword == "POS" and tail and (multiple := as_number(tail[0])) is not None:
            tie, tail = (multiple, guess.line), tail[1:]
        _refuse_tail(lines, keyword, tail)
    needed = (*PARAMETERS, "POS") if generalized else PARAMETERS
    if missing := [keyword for keyword in needed if keyword not in seen]:
        lines.stop(f"there is no {' or '.join(missing)} line above DATA")
    if tie and generalized:
        run.tie_to_logistic(*tie)
    return qs


def _guess(lines: Lines, keyword: str, words: list[str]) -> tuple[Guess, list[str]]:
    """From start, flag, min and max, of which a fixed parameter may lack the bounds. Also returns the words left."""
    start, flag, low, high = [*words, "", "", "", ""][:4]
    value = lines.real(start, f"the guess for {keyword}")
    estimated = bool(lines.whole(flag, f"the estimation flag of {keyword}", 0, 1))
    if not estimated and as_number(low) is None:
        return Guess(value, estimated, lines.line.number), words[2:]
    bounds = lines.real(low, f"the lower bound of {keyword}"), lines.real(high, f"the upper bound of {keyword}")
    return Guess(value, estimated, lines.line.number, bounds), words[4:]


def _refuse_tail(lines: Lines, keyword: str, tail: list[str]) -> None:
    if any(PRIOR.match(word) or as_number(word) is not None for word in tail):
        lines.fault(
            f"the {keyword} line ends with {' '.join(tail)[:60]!r}, which may be a prior. Priors are not supported, "
            "since ASPIC 7's syntax for them is not known: remove it, or put # before a comment"
        )
