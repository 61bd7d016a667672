"""A banded, positive definite matrix, by its Cholesky factor. Row j of a band has column j, from the diagonal down."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs, dtrtri

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen

# A narrower band is still worked on in blocks of this size, for each block costs a turn of a Python loop.
LEAST_BLOCK = 32


@frozen
class Factor:
    band: Array

    @classmethod
    def of(cls, band: Array) -> "Factor | None":
        """None unless the matrix is positive definite. The band is overwritten."""
        factor, failed = dpbtrf(band.T, lower=1, overwrite_ab=1)
        return None if failed or not np.isfinite(factor[0]).all() else cls(factor.T)

    @property
    def half_log_determinant(self) -> float:
        return float(np.log(self.band[:, 0]).sum())

    def solve(self, right: Array) -> Array:
        """For one vector, or for a row each."""
        return dpbtrs(self.band.T, right.T, lower=1)[0].T if right.size else right

    def block_size(self, width: int) -> int:
        return max(width, self.band.shape[1], LEAST_BLOCK)

    def inverse(self, width: int = 0) -> Array:
        """The band of the inverse, at least this wide, by Takahashi's recursion."""
        size = self.block_size(width)
        roots, links = self._blocks(size)
        columns = np.zeros((len(roots), size * (2 * size + 1)))
        blocks = columns[:, : 2 * size * size].reshape(-1, size, 2 * size)
        later = np.zeros((size, size))
        for block, conditional, link in zip(blocks[::-1], (roots @ roots.mT)[::-1], links[::-1], strict=True):
            beside = block[:, size:] = link @ later
            later = block[:, :size] = conditional + beside @ link.T
        return columns.reshape(-1, 2 * size + 1)[: len(self.band), :size]

    def draws(self, width: int, count: int, generator: np.random.Generator) -> Iterator[tuple[int, Array]]:
        """Normal vectors whose covariance is the inverse, a column each, from their ends backwards.

        Yields the place of each block and the rows of two blocks from there, so that all need never be held at once.
        """
        size = self.block_size(width)
        roots, links = self._blocks(size)
        both = np.zeros((2 * size, count))
        for block in reversed(range(len(roots))):
            both[size:] = both[:size]
            both[:size] = roots[block] @ generator.standard_normal((size, count)) + links[block] @ both[size:]
            yield block * size, both

    def corner(self, first: int, size: int) -> Array:
        """The top corner of the matrix that is left when the rows before `first` are eliminated."""
        upper = self._skewed(self.band[first : first + size], size)[0, :, :size]
        return upper.T @ upper

    def _blocks(self, size: int) -> tuple[Array, Array]:
        """A block of such a vector is its root times standard normals, plus its link times the next block."""
        upper = self._skewed(self.band, size)
        roots = np.array([dtrtri(block)[0] for block in upper[:, :, :size]])
        return roots, -roots @ upper[:, :, size:]

    @staticmethod
    def _skewed(band: Array, size: int) -> Array:
        """The transposed factor as (blocks, size, 2 * size), from the diagonal block on, padded with the identity."""
        rows = np.zeros((-(-len(band) // size) * size, 2 * size + 1))
        rows[: len(band), : band.shape[1]], rows[len(band) :, 0] = band, 1
        return rows.reshape(-1, size * (2 * size + 1))[:, : 2 * size * size].reshape(-1, size, 2 * size)
