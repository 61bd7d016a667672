"""Yearly errors that follow one another: e[t] = rho e[t-1] + sd sqrt(1 - rho^2) z[t]."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen

# A short series can seem to persist for ever, or to alternate, by chance.
MOST_AUTOCORRELATION = 0.9


@frozen
class Errors:
    """Each array has a value for each member."""

    sd: Array
    autocorrelation: Array
    last: Array  # the error of the year before the first to come

    @classmethod
    def independent(cls, sd: Array) -> "Errors":
        return cls(sd, np.zeros(len(sd)), np.zeros(len(sd)))

    @classmethod
    def like(cls, past: Array) -> "Errors":
        """From (members, years), NaN where missing. The errors are taken about their mean."""
        known = np.isfinite(past)
        count = known.sum(axis=1)
        past = np.where(known, past, 0)
        past = np.where(known, past - (past.sum(axis=1) / np.maximum(count, 1))[:, None], 0)
        squares = (past**2).sum(axis=1)
        linked = (past[:, 1:] * past[:, :-1]).sum(axis=1) / np.maximum(squares, 1e-300)
        rho, gap = np.clip(linked, 0, MOST_AUTOCORRELATION), known[:, ::-1].argmax(axis=1)
        return cls(np.sqrt(squares / np.maximum(count - 1, 1)), rho, past[np.arange(len(past)), -1 - gap] * rho**gap)

    def as_set(self, sd: float | None, autocorrelation: float | None) -> "Errors":
        """With whichever is given in place of its own. The last error keeps its size in standard deviations."""
        size = self.sd if sd is None else np.full(len(self.sd), sd)
        rho = self.autocorrelation if autocorrelation is None else np.full(len(size), autocorrelation)
        return Errors(size, rho, self.last * (size / np.where(self.sd > 0, self.sd, np.inf)))

    def ahead(self, normal: Array) -> Array:
        """From (members, years) standard normal deviates."""
        errors, last = (self.sd * np.sqrt(1 - self.autocorrelation**2))[:, None] * normal, self.last
        for year in range(normal.shape[1]):
            last = errors[:, year] = self.autocorrelation * last + errors[:, year]
        return errors
