"""The closed loop: fish the true stock, observe it, assess it, and set the next catch."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace

import numpy as np

from aspyc.advice.rules.by_index import Record, by_index
from aspyc.advice.rules.by_model import by_model, exactly
from aspyc.advice.rules.decision import Decision, limited
from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.evaluation.candidates import Candidate
from aspyc.evaluation.manager import ESTIMATES, Data, Verdict, assessed
from aspyc.evaluation.truth import Replicates, World
from aspyc.models.forward import Fishing, fish

# A collapsed stock still gives an index that has a logarithm.
LEAST_INDEX = 1e-200
# Natural mortality over von Bertalanffy's k, as behind rfb's reference length; and the years of F that lengths reflect.
M_OVER_K, LENGTH_YEARS = 1.5, 3
BOUNDS = ("reduced", "max_catch", "max_increase", "max_decrease")


@frozen
class Trial:
    """One rule on some of the replicates: the work of one job."""

    candidate: Candidate
    replicates: Replicates

    @property
    def decision_years(self) -> range:
        """The first year of each catch that the rule sets, counted from the year after the data."""
        settings = self.replicates.settings
        return range(settings.lag, settings.years, self.candidate.rule.interval or 1)


@frozen
class Futures:
    """What truly happened. Arrays have a row for each replicate."""

    # By year. B is at the year's start or, in an age model, at spawning.
    b_over_bmsy: Array
    f_over_fmsy: Array
    catch: Array
    cut: BoolArray  # the stock could not give the catch
    # By decision.
    tac: Array
    failures: "np.typing.NDArray[np.str_]"  # why the assessment failed, or ""
    bound: Mapping[str, BoolArray]  # by BOUNDS: see Decision
    # The estimate over the truth, for ESTIMATES and for the catch set. NaN where nothing was estimated.
    errors: Mapping[str, Array]

    @classmethod
    def join(cls, parts: Sequence[tuple[IntArray, "Futures"]]) -> "Futures":
        """Each part comes with its replicates' numbers."""
        order = np.argsort(np.concatenate([numbers for numbers, _ in parts]))

        def joined(name: str) -> object:
            pieces = [getattr(part, name) for _, part in parts]
            if isinstance(pieces[0], Mapping):
                return {key: np.concatenate([piece[key] for piece in pieces])[order] for key in pieces[0]}
            return np.concatenate(pieces)[order]

        return cls(*(joined(entry.name) for entry in fields(cls)))  # type: ignore[arg-type]


def run_trial(trial: Trial, decided: Callable[[], None] = lambda: None) -> Futures:
    """`decided` is called after each decision."""
    with np.errstate(all="ignore"):
        loop = _Loop(trial)
        for year in range(trial.replicates.settings.years):
            if year in trial.decision_years:
                loop.decide(year)
                decided()
            loop.live(year)
        return loop.futures


class _Loop:
    def __init__(self, trial: Trial) -> None:
        history, settings = trial.replicates.history, trial.replicates.settings
        self.candidate, self.world = trial.candidate, World.of(trial.replicates)
        self.origin, self.lag, self.real = self.world.origin, settings.lag, len(history.years)
        self.size, years, decisions = len(self.world.msy), settings.years, len(trial.decision_years)
        self.years = history.years[0] + np.arange(self.real + years)

        def extended(past: Array, later: float = np.nan) -> Array:
            return np.tile(np.append(past, np.full(years, later)), (self.size, 1))

        self.catch = extended(history.catch)
        self.indices = [extended(index.observed) for index in history.indices]
        self.drifts = [extended(drift, 1)[0] for drift in history.drifts]
        self.going_on = [at for at, index in enumerate(history.indices) if history.goes_on(index)]
        self.set = np.zeros((self.size, years))
        self.set[:, : self.lag] = self.candidate.interim
        self.previous = np.full(self.size, self.candidate.previous)
        self.starts: Values | None = None
        self.made, yearly, each = 0, (self.size, years), (self.size, decisions)
        self.futures = Futures(
            b_over_bmsy=np.zeros(yearly),
            f_over_fmsy=np.zeros(yearly),
            catch=self.catch[:, self.real :],
            cut=np.zeros(yearly, dtype=bool),
            tac=np.zeros(each),
            failures=np.full(each, "", dtype=object),
            bound={name: np.zeros(each, dtype=bool) for name in BOUNDS},
            errors={name: np.full(each, np.nan) for name in (*ESTIMATES, "tac")},
        )

    def live(self, year: int) -> None:
        """Take the year's catch, and observe the stock."""
        origin, wanted, futures = self.origin, self.set[:, year], self.futures
        if origin.implementation is not None and year >= self.lag:
            wanted = wanted * origin.implementation[:, year]
        noise = None if origin.noise is None else origin.noise[:, year:]
        paths = fish(origin.stock, np.arange(2), lambda *_: Fishing(wanted, is_catch=True), noise)
        assert paths.end is not None
        named = origin.named(paths)
        futures.b_over_bmsy[:, year] = named["b_over_bmsy"][:, 0]
        futures.f_over_fmsy[:, year] = named["f_over_fmsy"][:, 0]
        futures.catch[:, year], futures.cut[:, year] = paths.catch[:, 0], paths.cut[:, 0]
        for at in self.going_on:
            index, error = self.world.indices[at], 1 if self.candidate.perfect else self.world.index_errors[at][:, year]
            seen = index.q * index.survey.seen(origin.stock, paths.f[:, 0], paths.end)
            self.indices[at][:, self.real + year] = np.fmax(seen * error, LEAST_INDEX)
        self.origin = replace(origin, stock=paths.end)

    def decide(self, year: int) -> None:
        """Set the catch from `year` on. Where the assessment fails, the last one holds."""
        verdict, futures, at = self._verdict(year), self.futures, self.made
        futures.failures[:, at] = verdict.failures
        sound = futures.failures[:, at] == ""
        for name, bound in verdict.decision.bound.items():
            futures.bound[name][:, at] = bound & sound
        if verdict.estimates:
            known = self._knowing()
            true = {"b_over_bmsy": known.factors["b_over_bmsy"], "msy": self.world.msy, "tac": known.catch}
            # An age model's F is not the catch over the biomass, as the assessment's is.
            true["fmsy"] = np.nan if self.origin.fmsy is None or np.ndim(self.origin.yield_per_f) else self.origin.fmsy
            for name, estimate in {**verdict.estimates, "tac": verdict.decision.catch}.items():
                futures.errors[name][:, at] = np.where(sound, estimate / true[name], np.nan)
        if verdict.values is not None:
            matrix = np.broadcast_to(verdict.values.matrix, (self.size, len(verdict.values.columns)))
            kept = matrix if self.starts is None else np.where(sound[:, None], matrix, self.starts.matrix)
            self.starts = Values(kept, verdict.values.columns)
        self.previous = futures.tac[:, at] = np.where(sound, verdict.decision.catch, self.previous)
        self.set[:, year:], self.made = self.previous[:, None], at + 1

    def _knowing(self) -> Decision:
        """What the rule would set if it knew the true stock."""
        now = replace(self.origin, noise=None, implementation=None)
        return by_model(self.candidate.rule, now, self.previous, exactly(now))

    def _verdict(self, year: int) -> Verdict:
        candidate, rule, seen = self.candidate, self.candidate.rule, self.real + year - self.lag
        catch, indices = self.catch[:, :seen], [index[:, :seen] for index in self.indices]
        if candidate.blend:
            record = Record(self.years[:seen], catch, candidate.blend.of(indices), self._mean_length(year - self.lag))
            decision = by_index(rule, record, self.previous)
            return Verdict(decision, np.where(np.isfinite(decision.catch), "", "no catch from the index").tolist(), {})
        if not rule.needs_model:
            return Verdict(limited(rule, np.full(self.size, rule.amount), self.previous), [""] * self.size, {})
        if candidate.perfect or candidate.assessor is None:
            return Verdict(self._knowing(), [""] * self.size, {})
        steady = [index / change[:seen] for index, change in zip(indices, self.drifts, strict=True)]
        data = Data(np.nan_to_num(catch), steady, self.set[:, year - self.lag : year], self.previous, self.real)
        # The first decision is from the real data, which every replicate shares.
        return assessed(rule, candidate.assessor, data if self.made else data.take(slice(1)), self.starts)

    def _mean_length(self, years: int) -> Array | None:
        """Beverton and Holt's, in equilibrium at the last years' true F, with Fmsy equal to M."""
        first, most = self.candidate.rule.length_at_first_capture, self.candidate.rule.l_infinity
        if first is None or most is None or not years:
            return None
        fishing = self.futures.f_over_fmsy[:, max(0, years - LENGTH_YEARS) : years].mean(axis=1)
        return first + (most - first) / (1 + M_OVER_K * (1 + fishing))
