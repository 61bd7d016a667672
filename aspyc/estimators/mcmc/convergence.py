"""Rank-normalised split R-hat and bulk effective sample size (Vehtari and others 2021). Samples are (chains, draws)."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from aspyc.core.arrays import Array


def rhat(sample: Array) -> float:
    """The worse of those for the location and for the spread. NaN if the sample does not vary."""
    halves = _halves(sample)
    return float(np.fmax(_rhat(_normal_scores(halves)), _rhat(_normal_scores(np.abs(halves - np.median(halves))))))


def effective_size(sample: Array) -> float:
    """By Geyer's initial monotone sequence of autocorrelations, taken over all the chains."""
    scores = _normal_scores(_halves(sample))
    length = scores.shape[1]
    spectra = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)
    covariances = np.fft.irfft((np.abs(spectra) ** 2).mean(axis=0))[:length] / length
    variance = covariances[0] + scores.mean(axis=1).var(ddof=1)
    if not variance > 1e-20:
        return np.nan
    correlations = 1 - (covariances[0] * length / (length - 1) - covariances) / variance
    correlations[0] = 1
    pairs = correlations[: 2 * ((length - 1) // 2)].reshape(-1, 2).sum(axis=1)
    count = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    # Half of the first pair that is left out, which steadies the estimate where successive draws are opposed.
    remainder = correlations[2 * count] if pairs[count] >= 0 else max(correlations[2 * count], 0)
    steps = 2 * np.minimum.accumulate(pairs[:count]).sum() - 1 + remainder
    return float(scores.size / max(steps, 1 / np.log10(scores.size)))


def _halves(sample: Array) -> Array:
    half = sample.shape[1] // 2
    return np.vstack([sample[:, :half], sample[:, -half:]])


def _rhat(scores: Array) -> float:
    length, within, between = scores.shape[1], scores.var(axis=1, ddof=1).mean(), scores.mean(axis=1).var(ddof=1)
    if not within > 1e-20:
        return np.inf if between > 1e-20 else np.nan
    return float(np.sqrt((length - 1) / length + between / within))


def _normal_scores(sample: Array) -> Array:
    """Ties share their mean rank."""
    _, places, counts = np.unique(sample, return_inverse=True, return_counts=True)
    return _scores_by_half_rank(sample.size)[2 * np.cumsum(counts) - counts - 1][places].reshape(sample.shape)


@lru_cache(maxsize=2)
def _scores_by_half_rank(count: int) -> Array:
    shares = (np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4)
    return np.array(list(map(NormalDist().inv_cdf, shares.tolist())))
