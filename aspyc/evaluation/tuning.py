"""Find the value of one key at which a rule just meets a probability."""

from collections.abc import Callable

from aspyc.core.frozen import frozen
from aspyc.evaluation.statistics import Statistic

MOST_STEPS, DIGITS = 12, 4
# The search ends this near the target on its safe side, or within a tenth of a small target.
TOLERANCE = 0.005
# A step goes at least this share of the way from either end, so that the bracket always shrinks.
LEAST_STEP = 0.15


@frozen
class Step:
    value: float
    reached: Statistic
    mean_catch: float


@frozen
class Tuning:
    key: str
    statistic: str
    target: float
    chosen: Step
    steps: tuple[Step, ...]  # in the order tried, the range's ends first
    check: Statistic | None = None  # at the chosen value, on fresh random numbers

    def margin(self, reached: float) -> float:
        return margin(self.statistic, self.target, reached)

    @property
    def bracketed(self) -> bool:
        return len({self.margin(step.reached.value) >= 0 for step in self.steps[:2]}) == 2

    @property
    def met(self) -> bool:
        return self.margin(self.chosen.reached.value) >= 0


def margin(statistic: str, target: float, reached: float) -> float:
    """Positive on the safe side: PGK must reach its target, and a risk must not pass its own."""
    return round(reached - target if statistic == "pgk" else target - reached, 12)


def rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def tuned(key: str, statistic: str, target: float, ends: tuple[float, float], run: Callable[[float], Step]) -> Tuning:
    """Only values that were run are chosen, and they are rounded first, so the answer holds as printed.

    If both ends meet the target, that with the larger catch is taken; if neither does, the nearer.
    """

    def spare(step: Step) -> float:
        return margin(statistic, target, step.reached.value)

    steps = [run(end) for end in ends]
    unsafe, safe = sorted(steps, key=spare)
    if spare(unsafe) >= 0:
        safe = max(steps, key=lambda step: step.mean_catch)
    while spare(unsafe) < 0 and spare(safe) > min(TOLERANCE, target / 10) and len(steps) < MOST_STEPS + 2:
        share = min(max(spare(safe) / (spare(safe) - spare(unsafe)), LEAST_STEP), 1 - LEAST_STEP)
        # A probability is flat far from the answer, where interpolation would creep, so every other step halves.
        value = rounded(safe.value + (unsafe.value - safe.value) * (share if len(steps) % 2 else 0.5))
        if value in (safe.value, unsafe.value):
            break
        steps.append(step := run(value))
        safe, unsafe = (step, unsafe) if spare(step) >= 0 else (safe, step)
    return Tuning(key, statistic, target, safe, tuple(steps))
