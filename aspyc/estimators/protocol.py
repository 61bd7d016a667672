"""What an estimator must provide. Diagnostics, advice and reports know nothing else about it."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Protocol, Self

from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.draws import Summary, Uncertainty
from aspyc.core.fit import Fit, Method
from aspyc.core.parameters import Values
from aspyc.core.progress import Progress, silent
from aspyc.core.refits import DoesNotApply, Efforts, Predictions, Profile, Reassessed, Variant, fatal_warning
from aspyc.models.base import Model


class Estimator(Protocol):
    """One way of fitting, bound to one assessment. It keeps its workings, so that refits can start from its fit.

    Call `fit` first. Only that must be written: an analysis that is not, or that these data do not allow, raises
    DoesNotApply. A refit that fails raises nothing, and is returned with the cause. NumPy's warnings are off.
    """

    model: Model
    method: Method

    @abstractmethod
    def __init__(self, assessment: Assessment) -> None:
        """Refuses, with InputError, what cannot be fitted at all. It does no fitting."""

    @abstractmethod
    def fit(self, progress: Progress = silent) -> Fit:
        """A poor fit is returned with notices, which are fatal if it should not be used."""

    def uncertainty(self, progress: Progress = silent, replicate: int = 0) -> Uncertainty | None:
        """None if none was asked for. Each `replicate` of a simulation has other random numbers."""
        return None

    def peel(self, counts: Sequence[int]) -> list[Variant]:
        """The fit as it would have been without each of these numbers of last years."""
        raise DoesNotApply(self._unable)

    def hold_out(self, years: Sequence[int]) -> list[Predictions]:
        """Each year's indices, predicted from the earlier years and its own catch. A fitted catch is given as CPUE.

        A target is left out of a year if the earlier ones say nothing of it.
        """
        raise DoesNotApply(self._unable)

    def reweight(self, changes: Sequence[tuple[Sequence[int], float]]) -> list[Variant]:
        """For each change, the fit with those targets' weights multiplied by that factor; 0 leaves them out."""
        raise DoesNotApply(self._unable)

    def profile(self, name: str, level: float) -> Profile:
        """Of a parameter or an estimate, out to the ends of its interval at `level` percent."""
        raise DoesNotApply(self._unable)

    def jackknife(self, progress: Progress = silent) -> list[Efforts]:
        """Each fishery's effort, estimated a year at a time from the rest."""
        raise DoesNotApply(self._unable)

    def year_ahead(self, multiplier: float, levels: Sequence[float]) -> Mapping[str, Summary]:
        """With the last F multiplied: next year's catch and f_over_fmsy, and b_over_bmsy at its end.

        Where this does not apply, they are taken from the draws.
        """
        raise DoesNotApply(self._unable)

    def reassess(self, catch: Array, observed: Sequence[Array], starts: Values | None, *, nudged: bool) -> Reassessed:
        """Fit other total catches and values of each target, (members, years), with the same gaps. It needs no fit.

        Each member has its own start. Where this does not apply, a closed loop fits them one at a time.
        """
        raise DoesNotApply(self._unable)

    def penalties(self, values: Values, loss: float) -> dict[str, float]:
        """Fit.penalties at an archived run's values and loss. It needs no fit."""
        return {}

    def difference(self, other: "Estimator") -> str:
        """Why the two likelihoods cannot be set against each other, or "" if they can. It needs no fit."""
        return "AICc and the F test are for fits by least squares"

    def contains(self, other: "Estimator", fit: Fit) -> bool:
        """Whether this model can give just the `fit` that the other made, which is then nested in it."""
        return False

    @classmethod
    def fit_each(cls, estimators: Iterable[Self]) -> Iterator[tuple[Self, Variant]]:
        """Fit many data sets under the same settings, in any order. An estimator may do so in step, for speed."""
        for estimator in estimators:
            fit = estimator.fit()
            yield estimator, Variant.of(fit.state, fit.loss, fatal_warning(fit.notices))

    @classmethod
    def likeness(cls, assessment: Assessment) -> Hashable | None:
        """The same for assessments that are worth passing to `search_together`. None if this one gains nothing."""
        return None

    @classmethod
    def search_together(cls, estimators: Sequence[Self]) -> None:
        """Do a part of each one's `fit` ahead, in step. Unlike `fit_each`, this must change no digit of any."""

    @property
    def _unable(self) -> str:
        return f"this model's method, {self.method.name}, has no way to do it"
