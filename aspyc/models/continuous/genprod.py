"""A Pella-Tomlinson fit in the terms of GENPROD, for readers of Fox (1971)."""

import numpy as np

from aspyc.core.state import State
from aspyc.core.tables import Cell, Table


def genprod_table(state: State) -> Table:
    quantities = {name: value[0] for name, value in state.quantities().items()}
    m, k = quantities["m"], quantities["k"]
    with np.errstate(all="ignore"):
        rate = quantities["r"] / abs(m - 1) if abs(m - 1) > 1e-9 else np.float64("nan")
        crowding = rate / k ** (m - 1)
    rows: list[list[Cell]] = [
        ["H", "Coefficient of P**m", float(crowding)],
        ["K", "Coefficient of P", float(rate)],
        ["m", "Exponent", float(m)],
        ["r", "Starting over maximum population size", float(quantities["b1_over_k"])],
        ["Pmax", "Maximum population size", float(k)],
        ["Popt", "Population size giving Cmax", float(quantities["bmsy"])],
        ["Cmax", "Maximum equilibrium catch", float(quantities["msy"])],
    ]
    for number, estimates in enumerate(state.series, start=1):
        if "effort_msy" in estimates:
            rows.append(["fopt", f"Effort giving Cmax, series {number}", float(estimates["effort_msy"][0])])
    note = "GENPROD writes dP/dt = K P - H P**m - q f P, with the first two signs reversed when m < 1."
    return Table("Parameters in GENPROD's terms", ["GENPROD", "Meaning", "Estimate"], rows, [note])
