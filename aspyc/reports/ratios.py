"""Ratios of the estimates that ASPIC prints beside them."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.state import State

_QUOTIENTS = {
    "fmsy_over_f": ("fmsy", "last_f"),
    "yield_at_fmsy_over_msy": ("yield_at_fmsy", "msy"),
    "equilibrium_yield_over_msy": ("equilibrium_yield", "msy"),
}


def ratios(state: State) -> dict[str, Array]:
    """Those that the model has the estimates for, with a value for each member."""
    known, found = dict(state.estimates), {}
    with np.errstate(all="ignore"):
        if "fmsy" in known and "f_over_fmsy" in known:
            known["last_f"] = known["f_over_fmsy"] * known["fmsy"]
        for name, (top, bottom) in _QUOTIENTS.items():
            if top in known and bottom in known:
                found[name] = known[top] / known[bottom]
        # Fletcher's gamma has a pole at Fox's shape.
        if "m" in known and abs(known["m"][0] - 1) > 1e-6:
            found["gamma"] = known["m"] ** (known["m"] / (known["m"] - 1)) / (known["m"] - 1)
    return found
