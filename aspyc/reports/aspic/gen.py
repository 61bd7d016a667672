""".gen: the fit at each shape of a grid."""

import numpy as np

from aspyc.core.fit import Fit
from aspyc.reports.text.layout import number_rows

HEADER = (
    "exponent  posn        B1.R         MSY           K          q1        BMSY      B.BMSY      F.FMSY          Ye"
    "         objfn   ierr\n"
)
NAMES = ("m", "phi", "b1_over_k", "msy", "k", "q_1", "bmsy", "b_over_bmsy", "f_over_fmsy", "equilibrium_yield")


def gen_file(fit: Fit) -> str:
    rows = [
        [*(point.quantities.get(name, np.nan) for name in NAMES), point.loss, not point.usable]
        for point in fit.search.grid
    ]
    return HEADER + number_rows(f"%8.4f %5.3f{' %11.3E' * 8} %13.5E %5d\n", np.array(rows, dtype=float))
