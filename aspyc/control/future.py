"""The keys under [future], which give projections random variation."""

from aspyc.control.keys import Settings, key, number, read_seed
from aspyc.core.frozen import frozen


@frozen
class FutureSettings(Settings):
    """Standard deviations are of logarithms. The first two keys default to the fit's own."""

    process_sd: float | None = key(number(0, 3))
    autocorrelation: float | None = key(number(-1, 1, strict=True))
    implementation_sd: float = key(number(0, 2), 0.0)
    implementation_mean: float = key(number(0, 10, strict=True), 1.0)  # of the catch taken, over the catch set
    seed: int | None = key(read_seed)
