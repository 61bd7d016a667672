"""What the shape of a catch history says of a stock, by regressions on other stocks' full assessments.

The figures are from the RAM Legacy database, version 4.41. docs/validation/real-stocks.md gives the method.
"""

import math

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.fisheries import shares_of_peak

LEAST_LAST = 0.02
# About the residual sds of the two regressions below, and the slope of the second's residuals on the first's.
MEAN_F_SD, FIRST_STATUS_SD, FIRST_STATUS_SLOPE = 0.8, 0.75, -0.26


@frozen
class History:
    """The first and last catches, as shares of the largest. Each is a mean of three years."""

    first: float
    last: float

    @classmethod
    def of(cls, catch: Array) -> "History":
        shares = shares_of_peak(catch)
        return cls(float(shares[0]), float(shares[-1]))

    @property
    def log_mean_f(self) -> float:
        """Of F/Fmsy, averaged by catch. It was high where the fishery had long been under way, or has since shrunk."""
        return -0.71 + 0.66 * self.first - 0.25 * math.log(max(self.last, LEAST_LAST))

    @property
    def log_first_status(self) -> float:
        """Of B/Bmsy in the first year."""
        return 1.01 - 0.88 * self.first
