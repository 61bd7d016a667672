"""Rules that act on an assessment of the stock."""

from collections.abc import Callable, Container

import numpy as np

from aspyc.advice.projection import Origin
from aspyc.advice.rules.decision import Decision, limited
from aspyc.control.rules import RuleSettings
from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.forward import Fishing, Stock, fish


@frozen
class Aim:
    """How hard a rule would fish, before that is turned into a catch."""

    measure: str  # one of control.projection.MEASURES
    level: Array  # for each member, or one for all
    years: int = 1
    as_product: bool = False

    def f(self, origin: Origin) -> Array:
        return self.level * origin.unit(self.measure, origin.stock.biomass)

    def catch(self, origin: Origin) -> Array:
        """The mean over the years, or else F times the starting biomass."""
        is_catch = self.measure in ("catch", "harvest_rate")
        if self.measure == "catch" or (self.as_product and is_catch):
            return self.f(origin)
        if self.as_product:
            return self.f(origin) * origin.stock.biomass * origin.yield_per_f

        def rule(year: int, stock: Stock) -> Fishing:
            return Fishing(self.level * origin.unit(self.measure, stock.biomass), is_catch)

        return fish(origin.stock, np.arange(self.years + 1), rule, cap_f=True).catch.mean(axis=1)


# From an aim and any percentile: the catch's estimate, and that percentile of it or else the estimate again.
Spread = Callable[[Aim, float | None], tuple[Array, Array]]


def exactly(origin: Origin) -> Spread:
    """For stocks that are known without doubt."""

    def spread(aim: Aim, percentile: float | None) -> tuple[Array, Array]:
        catch = aim.catch(origin)
        return catch, catch

    return spread


def lacking(rule: RuleSettings, estimates: Container[str]) -> str:
    """The reference points that the rule needs and the estimates lack, in words."""
    relative = rule.caps_from is not None or bool(rule.hockey_stick and rule.hockey_stick.relative)
    product = rule.catch_from == "product"
    needs = {"Bmsy": relative or product, "Fmsy": rule.measure == "f_over_fmsy" or product}
    return " and ".join(name for name, needed in needs.items() if needed and name.lower() not in estimates)


def aim_of(rule: RuleSettings, origin: Origin) -> Aim:
    level = np.full(len(origin.last_f), rule.amount)
    if stick := rule.hockey_stick:
        level = origin.on_stick(stick, rule.amount, origin.stock.biomass)
    return Aim(rule.measure, level, rule.interval or 1, rule.catch_from == "product")


def by_model(rule: RuleSettings, origin: Origin, previous: Array, spread: Spread) -> Decision:
    """`rule` is in full, and `origin` is the stock as estimated for the start of the catch's first year."""
    aim, biomass = aim_of(rule, origin), origin.stock.biomass
    status = None if origin.bmsy is None else biomass / origin.bmsy
    central, raw = spread(aim, rule.percentile)
    factors: dict[str, Array | float] = {"biomass": biomass, **({} if status is None else {"b_over_bmsy": status})}
    if stick := rule.hockey_stick:
        parts = {"trigger": stick.trigger, "limit": stick.limit, "floor": stick.floor, "cliff": stick.cliff}
        factors |= {name: part for name, part in parts.items() if part is not None}
    factors[f"target_{aim.measure}"] = aim.level
    if aim.measure in ("f_over_fmsy", "f_multiplier"):
        factors |= {"f": aim.f(origin), "f_multiplier": aim.f(origin) / origin.last_f}
    if rule.percentile is not None:
        factors |= {"median_catch": central, "percentile": rule.percentile}
    decision = limited(rule, raw, previous, status)
    reduced = {"reduced": aim.level < rule.amount} if stick else {}
    return Decision(decision.catch, {**factors, **decision.factors}, {**reduced, **decision.bound})
