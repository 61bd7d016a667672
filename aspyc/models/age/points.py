"""The reference points of every age model, and the status against the chosen one."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.quantities import Reference, per_recruit_symbol
from aspyc.core.state import State
from aspyc.core.tables import Cell, Table
from aspyc.models.age.biology import Ages
from aspyc.models.age.equilibrium import PerRecruit, StockRecruit, f_01, f_leaving, f_max, f_msy
from aspyc.models.age.population import MOST_F

FMAX = Reference("max")
# The shares of the unfished spawners per recruit, in percent, whose F is always given.
USUAL_PERCENTS = (30, 40)
# The per-recruit curves run to this multiple of the highest F that is marked on them.
BEYOND = 1.5


def reference_named(word: str | None) -> Reference:
    """From model.reference_f."""
    return Reference(word[1:]) if word else Reference()


def percents(reference: Reference) -> list[int]:
    chosen = [int(reference.suffix[:-1])] if reference.suffix.endswith("%") else []
    return sorted({*USUAL_PERCENTS, *chosen})


def symbols(reference: Reference) -> dict[str, str]:
    """Of the per-recruit points, by their names among the estimates."""
    names = "f_01", "f_max", *(f"f_spr{percent}" for percent in percents(reference))
    return {name: per_recruit_symbol(name) for name in names}


def labels(reference: Reference) -> dict[str, str]:
    return {
        name: f"{symbol}, from the {'spawners' if '%' in symbol else 'yield'} per recruit"
        for name, symbol in symbols(reference).items()
    } | {"k": "Unfished spawning biomass"}


def per_recruit_points(each: PerRecruit, reference: Reference, members: int) -> dict[str, Array]:
    """NaN for one that is not reached below the highest F."""
    shares = np.array(percents(reference))[:, None] / 100
    found = f_01(each), f_max(each), *f_leaving(each, shares * each.unfished())
    return {name: f * np.ones(members) for name, f in zip(symbols(reference), found, strict=True)}


def with_status(
    state: State, points: dict[str, Array], each: PerRecruit, curve: StockRecruit, reference: Reference
) -> State:
    """A proxy at which the stock would die out is no reference, and leaves NaN."""
    if reference.is_proxy:
        proxy = points[next(name for name, symbol in symbols(reference).items() if symbol[1:] == reference.suffix)]
        fmsy = np.where(each.steady(proxy, curve)[0] > 0, proxy, np.nan)
    else:
        fmsy = f_msy(each, curve)
    bmsy, msy = each.steady(fmsy, curve)
    ratios = {
        "b_over_bmsy": state.trajectory["biomass"] / bmsy[:, None],
        "f_over_fmsy": state.trajectory["f"] / fmsy[:, None],
    }
    estimates = {
        "msy": msy,
        "k": np.maximum(each.steady(np.zeros(len(fmsy)), curve)[0], 0),
        "bmsy": bmsy,
        "fmsy": fmsy,
        **points,
        **{name: path[:, -1] for name, path in ratios.items()},
        **state.estimates,
    }
    return replace(state, estimates=estimates, trajectory={**state.trajectory, **ratios})


def blanked(trials: State, names: Collection[str]) -> State:
    """Without the trials of a point that the estimate, in the first row, lacks. Nothing has no interval."""

    def blank(found: Mapping[str, Array]) -> dict[str, Array]:
        lacking = [name for name in names if name in found and np.isnan(found[name][0]).all()]
        return {**found, **{name: np.full(found[name].shape, np.nan) for name in lacking}}

    return replace(trials, estimates=blank(trials.estimates), trajectory=blank(trials.trajectory))


def marked(each: PerRecruit, reference: Reference, state: State) -> dict[str, float]:
    """The values of F that the per-recruit table and curves show, for a batch of one."""
    # An older results file has only some of them.
    known = state.estimates.keys() >= symbols(reference).keys()
    points = state.estimates if known else per_recruit_points(each, reference, 1)
    found = {symbol: points[name] for name, symbol in symbols(reference).items()}
    if "fmsy" in state.estimates and not reference.is_proxy:
        found["Fmsy"] = state.estimates["fmsy"]
    return {name: float(f[0]) for name, f in (found | {"Last year's F": state.estimates["mean_f"]}).items()}


def per_recruit_curves(each: PerRecruit, marks: dict[str, float]) -> dict[str, tuple[Array, Array]]:
    top = min(BEYOND * np.fmax.reduce([0.1, *marks.values()]), MOST_F)
    f = np.linspace(0, np.ceil(2 * top) / 2, 201).round(4)
    spawners, landed = each.spawners_and_yield(f[:, None])
    return {"yield_per_recruit": (f, landed[:, 0]), "spawners_per_recruit": (f, spawners[:, 0])}


def per_recruit_table(each: PerRecruit, marks: dict[str, float], notes: list[str]) -> Table:
    marks = {"No fishing": 0.0, **marks}
    spawners, landed = (values[:, 0] for values in each.spawners_and_yield(np.array([*marks.values()])[:, None]))
    numbers = np.column_stack([[*marks.values()], landed, spawners, 100 * spawners / spawners[0]])
    rows: list[list[Cell]] = [[name, *row] for name, row in zip(marks, numbers.tolist(), strict=True)]
    said = ["These follow one recruit through its life, and take no account of how recruitment depends on spawners."]
    if absent := [name for name, f in marks.items() if np.isnan(f) and name != "Fmsy"]:
        said.append(f"There is no {' or '.join(absent)} below an F of {MOST_F:g}.")
    columns = ["Point", "Mean F", "Yield per recruit", "Spawners per recruit", "Percent of unfished"]
    return Table("Yield and spawning biomass per recruit", columns, rows, [*said, *notes])


def selection_table(each: PerRecruit, ages: Ages) -> Table:
    biology = each.biology
    shown = each.selection, biology.natural_mortality, biology.catch_weight, biology.stock_weight, biology.maturity
    columns = ["Age", "F over mean F", "M", "Catch weight", "Stock weight", "Maturity"]
    rows = [[age, *row] for age, row in zip(ages.labels(), np.hstack(shown).tolist(), strict=True)]
    return Table("Selection, and the biology of the reference points", columns, rows)


def production_curve(each: PerRecruit, curve: StockRecruit) -> tuple[Array, Array]:
    f = np.append(np.geomspace(MOST_F, 1e-3, 300), 0)[:, None]
    spawners, landed = each.steady(f, curve)
    return np.maximum(spawners[:, 0], 0), np.maximum(landed[:, 0], 0)
