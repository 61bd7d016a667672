"""The usual estimates and trajectories, by their names in the results file. A model labels any others itself."""

from collections.abc import Collection, Container

SYMBOLS = {
    "msy": "MSY",
    "k": "K",
    "r": "r",
    "m": "m",
    "phi": "phi",
    "b1_over_k": "B1/K",
    "bmsy": "Bmsy",
    "fmsy": "Fmsy",
    "b_over_bmsy": "B/Bmsy",
    "f_over_fmsy": "F/Fmsy",
    "biomass": "Biomass",
    "f": "F",
    "catch": "Catch",
}
STATUS = ("b_over_bmsy", "f_over_fmsy")
HEADLINES = ("msy", *STATUS)
# Optima that agree in these are not told apart.
ADVICE = ("msy", "k", *STATUS)
# The first of each pair that a model has stands for its biomass, and for its fishing.
CHIEF = (("b_over_bmsy", "biomass"), ("f_over_fmsy", "f"))


def symbols(*names: str) -> dict[str, str]:
    return {name: SYMBOLS[name] for name in names}


def dated_symbols(last_year: int) -> dict[str, str]:
    """With the status dated, for data that end in `last_year`."""
    return SYMBOLS | {
        "b_over_bmsy": f"{SYMBOLS['b_over_bmsy']}, start of {last_year + 1}",
        "f_over_fmsy": f"{SYMBOLS['f_over_fmsy']} in {last_year}",
    }


def advice_in(names: Collection[str]) -> list[str]:
    """Those that advice rests on or, for a model with none of them, all."""
    return [name for name in ADVICE if name in names] or list(names)


def chief_in(names: Container[str]) -> list[str]:
    """B/Bmsy and F/Fmsy or, for a model without reference points, biomass and F."""
    return [found[0] for pair in CHIEF if (found := [name for name in pair if name in names])]
