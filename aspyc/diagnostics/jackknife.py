"""Prager's (1992) jackknife: how well each year's effort agrees with the model and the other years."""

from aspyc.core.errors import Notice
from aspyc.core.frozen import frozen
from aspyc.core.progress import Progress
from aspyc.core.refits import DoesNotApply, Efforts, failure_notices, skipped_notice
from aspyc.estimators.protocol import Estimator


@frozen
class Jackknife:
    series: tuple[Efforts, ...] = ()
    skipped: str = ""  # why it does not apply

    @property
    def notices(self) -> list[Notice]:
        if self.skipped:
            return [skipped_notice("jackknife", self.skipped)]
        failures = {
            f"{year}" if len(self.series) == 1 else f"'{efforts.name}' in {year}": result.failure
            for efforts in self.series
            for year, result in zip(efforts.years, efforts.results, strict=True)
        }
        return failure_notices("jackknife_failed", "The jackknife has no estimate of effort for some years", failures)


def jackknife(estimator: Estimator, progress: Progress) -> Jackknife:
    try:
        return Jackknife(tuple(estimator.jackknife(progress)))
    except DoesNotApply as reason:
        return Jackknife(skipped=str(reason))
