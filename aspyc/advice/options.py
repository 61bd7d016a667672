"""The catch options of an advice sheet, and their risks, from any draws."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from aspyc.advice.outcome import CatchOption
from aspyc.advice.projection import Measure, Origin, project
from aspyc.advice.rules.by_model import Aim
from aspyc.advice.scenarios import catches
from aspyc.core.arrays import Array
from aspyc.core.draws import Draws, Summary
from aspyc.core.frozen import frozen
from aspyc.core.refits import DoesNotApply
from aspyc.estimators.protocol import Estimator

OUTCOMES = ("catch", "b_over_bmsy", "f_over_fmsy")


@frozen
class Prospect:
    """The stock at the start of the advice's first year."""

    point: Origin
    drawn: Origin
    draws: Draws | None
    estimator: Estimator | None  # if that year follows the data, so that the estimator's own forecast would apply

    def spread(self, aim: Aim, percentile: float | None) -> tuple[Array, Array]:
        """See by_model.Spread. Each draw is fished at the same multiple of its own Fmsy, or of its own last F."""
        level, catch = abs(100 - 2 * (percentile or 50)), None
        if percentile and aim.years == 1 and not aim.as_product:
            catch = self._by_estimator(Measure(aim.measure, float(aim.level[0])), [level]).get("catch")
        elif not percentile and aim.as_product:
            return aim.catch(self.point), aim.catch(self.point)
        if catch is None:
            sample, at_point = aim.catch(self.drawn), {"catch": aim.catch(self.point)}
            catch = self._summaries({"catch": sample[np.isfinite(sample)]}, at_point, [level])["catch"]
        advised = catch.intervals[level][percentile > 50] if percentile else catch.estimate
        return np.atleast_1d(catch.estimate), np.atleast_1d(advised)

    def option(self, name: str, measure: Measure, levels: Sequence[float], blim: float, years: int) -> CatchOption:
        central = project(self.point, [measure])
        outcomes = self._by_estimator(measure, levels)
        if not outcomes:
            # The risks allow for error in taking the catch, but the catch that is shown is the one to set.
            paths = project(replace(self.drawn, implementation=None), [measure])
            sound, named, at_point = self.drawn.sound(paths), self.drawn.named(paths), self.point.named(central)
            samples = {name: named[name][sound, -1] for name in OUTCOMES}
            outcomes = self._summaries(samples, {name: at_point[name][:, -1] for name in OUTCOMES}, levels)
        multiplier = float(central.f[0, 0] / self.point.last_f[0])
        asked = measure.amount if measure.rule == "catch" else float(outcomes["catch"].estimate)
        return CatchOption(name, multiplier, outcomes, self._risks(asked, blim, years))

    def _risks(self, catch: float, blim: float, years: int) -> dict[str, float]:
        if not self.draws:
            return {}
        paths = project(self.drawn, catches([catch] * years))
        named, sound = self.drawn.named(paths), self.drawn.sound(paths)
        low = (named["b_over_bmsy"][sound] < blim).mean(axis=0)
        risks = {"below_blim": float(low[1]), "above_fmsy": float((named["f_over_fmsy"][sound, 0] > 1).mean())}
        return risks | ({"below_blim_at_end": float(low[-1])} if years > 1 else {})

    def _by_estimator(self, measure: Measure, levels: Sequence[float]) -> Mapping[str, Summary]:
        """Empty if it has no forecast of its own for this."""
        if self.estimator and not measure.is_catch and measure.amount and self.point.last_f[0] > 0:
            multiplier = measure.amount * self.point.unit(measure.rule, self.point.stock.biomass) / self.point.last_f
            with suppress(DoesNotApply):
                return self.estimator.year_ahead(float(multiplier[0]), levels)
        return {}

    def _summaries(
        self, samples: Mapping[str, Array], at_point: Mapping[str, Array], levels: Sequence[float]
    ) -> dict[str, Summary]:
        if not self.draws:
            return {name: Summary(value[0], np.array(np.nan), np.array(np.nan), {}) for name, value in at_point.items()}
        return self.draws.summaries(samples, self.draws.central(samples, at_point), levels)
