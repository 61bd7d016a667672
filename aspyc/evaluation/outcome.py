"""An evaluation as plain data, which is all that its reports read."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from aspyc.control.evaluation import EvaluationSettings
from aspyc.core.arrays import Array, IntArray
from aspyc.core.errors import Notice
from aspyc.core.fit import Fit
from aspyc.core.frozen import frozen
from aspyc.evaluation.candidates import Candidate
from aspyc.evaluation.loop import Futures
from aspyc.evaluation.statistics import Statistic
from aspyc.evaluation.tuning import Tuning

Statistics = Mapping[str, Statistic]
PATHS = ("b_over_bmsy", "f_over_fmsy", "catch")


@frozen
class Tested:
    """One rule, and how it did."""

    candidate: Candidate  # with any tuned value
    futures: Futures
    decision_years: IntArray
    statistics: Statistics
    periods: Mapping[tuple[int, int], Statistics]  # by first and last year
    # The same rule with perfect knowledge, unless it has that or needs none; and that again with no caps on change.
    perfect: Statistics | None = None
    uncapped: Statistics | None = None
    tuning: Tuning | None = None
    missed: tuple[str, ...] = ()  # the goals, pgk or risk_3, that it does not meet
    reason: str = ""  # why, in a sentence or two

    @property
    def name(self) -> str:
        return self.candidate.name

    @property
    def fits(self) -> int:
        return self.futures.tac.size if self.candidate.assessor else 0

    @property
    def failed_for(self) -> dict[str, int]:
        return dict(Counter(sorted(filter(None, self.futures.failures.ravel().tolist()))).most_common())

    @property
    def failed_fits(self) -> int:
        return sum(self.failed_for.values())

    @property
    def binding(self) -> dict[str, float]:
        """The share of decisions that each limit changed, and that closed the fishery; and of years with a cut."""
        shares = {**self.futures.bound, "closed": self.futures.tac == 0, "cut": self.futures.cut}
        return {name: float(happened.mean()) for name, happened in shares.items()}

    def path(self, name: str) -> Array:
        """One of PATHS."""
        return getattr(self.futures, name)

    def error(self, name: str) -> Array | None:
        """The 10th, 50th and 90th percentiles of an estimate over its truth, in all the sound assessments."""
        ratios = self.futures.errors[name][np.isfinite(self.futures.errors[name])]
        return np.quantile(ratios, [0.1, 0.5, 0.9]) if len(ratios) else None


@frozen
class Evaluation:
    fit: Fit
    settings: EvaluationSettings
    years: IntArray
    span: tuple[int, int]  # the years that the statistics are of
    design: tuple[str, ...]  # the truth and its errors, in words
    sources: tuple[Mapping[str, object], ...]  # the same in figures, for each fit that the truth is drawn from
    rules: tuple[Tested, ...]
    unfished: Statistics  # with no catch from the rules' first year
    notices: tuple[Notice, ...]

    @property
    def usable(self) -> bool:
        return not any(notice.fatal for notice in self.notices)
