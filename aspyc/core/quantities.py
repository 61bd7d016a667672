"""The usual estimates and trajectories, by their names in the results file. A model labels any others itself."""

import re
from collections.abc import Collection, Container

from aspyc.core.frozen import frozen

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
# Where F has seasons, the last F/Fmsy is that of one of them, and this stands for the year.
WITHOUT_SEASON = "f_over_fmsy_without_season"
# A trajectory of logarithms, about 0.
DEVIATION = "process_deviation"
# The geometric mean of F/Fmsy over the years, each weighted by its catch.
MEAN_F = "mean_f_over_fmsy"
HEADLINES = ("msy", *STATUS)
# Optima that agree in these are not told apart.
ADVICE = ("msy", "k", *STATUS)
# The first of each pair that a model has stands for its biomass, and for its fishing.
CHIEF = (("b_over_bmsy", "biomass"), ("f_over_fmsy", "f"))


@frozen
class Reference:
    """What msy, bmsy and fmsy truly are. A proxy, such as Fmax, keeps their keys and is shown by its own name."""

    suffix: str = "msy"

    @property
    def is_proxy(self) -> bool:
        return self.suffix != "msy"

    def worded(self, text: str) -> str:
        """For aspyc's own words, not the user's."""
        if not self.is_proxy:
            return text
        return re.sub(r"\b(?:([BF])msy|MSY)\b", lambda found: (found[1] or "Y") + self.suffix, text)


def symbols(*names: str) -> dict[str, str]:
    return {name: SYMBOLS[name] for name in names}


def per_recruit_symbol(name: str) -> str:
    """F0.1 for f_01, Fmax for f_max, and F40% for f_spr40. Empty for any other estimate."""
    return f"F{name[5:]}%" if name.startswith("f_spr") else {"f_01": "F0.1", "f_max": "Fmax"}.get(name, "")


def advice_in(names: Collection[str]) -> list[str]:
    """Those that advice rests on or, for a model with none of them, all that describe the stock."""
    return [name for name in ADVICE if name in names] or [name for name in names if not per_recruit_symbol(name)]


def status_in(names: Container[str]) -> tuple[str, str]:
    """The two estimates to judge the stock and the fishing by."""
    return STATUS[0], WITHOUT_SEASON if WITHOUT_SEASON in names else STATUS[1]


def headlines_in(names: Container[str]) -> tuple[str, str, str]:
    """What stands for each of HEADLINES."""
    return "msy", *status_in(names)


def chief_in(names: Container[str]) -> list[str]:
    """B/Bmsy and F/Fmsy or, for a model without reference points, biomass and F."""
    return [found[0] for pair in CHIEF if (found := [name for name in pair if name in names])]
