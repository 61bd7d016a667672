"""The shape of a density, as a matrix that makes it look like a standard normal."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen

# The last metric counts as this many points, so that a direction in which no chain moved keeps some width.
MEMORY = 5
# A gradient that is this many times the usual length is cut to it, lest one chain at a wall set the metric.
LONGEST_GRADIENT = 3
# In a direction that is curved by more than this, the metric follows the points alone, so that paths cross it.
STRETCH = 1.5


@frozen
class Metric:
    root: Array  # times a standard normal, it gives a velocity
    inverse: Array
    width: float = 1.0  # of the density in its widest direction, in this metric


def first_metric(points: Array, gradients: Array) -> Metric:
    """With a width for each coordinate alone."""
    spread, slope = points.std(axis=1) + 1e-3, np.median(np.abs(gradients), axis=1) + 1
    widths = np.sqrt(spread / slope)
    return Metric(np.diag(widths), np.diag(1 / widths))


def learned(last: Metric, points: Array, gradients: Array) -> Metric:
    """The geometric mean of the points' covariance and the inverse of their gradients'.

    For a normal density that is exact from a few points, where either alone would need very many.
    """
    gradients = last.root.T @ gradients
    lengths = np.linalg.norm(gradients, axis=0)
    gradients *= np.minimum(1, LONGEST_GRADIENT * np.median(lengths) / np.maximum(lengths, 1e-300))
    spread, steepness = _covariance(last.inverse @ points), _covariance(gradients)
    sizes, axes = np.linalg.eigh(steepness)
    flattening = axes * np.sqrt(sizes)
    variances, directions = np.linalg.eigh(flattening.T @ spread @ flattening)
    # Along each direction, the points' sd times the gradients': 1 for a normal density, and more for a curved one.
    excess = np.sqrt(np.maximum(variances, 1e-12))
    widths = np.sqrt(excess * np.maximum(excess / STRETCH, 1))
    root = last.root @ (axes / np.sqrt(sizes)) @ (directions * widths)
    return Metric(root, np.linalg.inv(root), float((excess / widths).max()))


def _covariance(columns: Array) -> Array:
    centred = columns - columns.mean(axis=1, keepdims=True)
    return (centred @ centred.T + MEMORY * np.eye(len(columns))) / (columns.shape[1] + MEMORY)
