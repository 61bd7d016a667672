"""The state-space model a year at a time, for projections and simulations. It takes the same steps as the fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.shape import LEAST_DEPLETION, phi_of, power
from aspyc.models.state_space.curve import SEASONS, mean_season, season_of
from aspyc.models.state_space.grid import NODES, STEP

NEWTON_STEPS = 40


@frozen
class Year:
    """Arrays are (nodes, members). `biomass` has the year's end as well."""

    biomass: Array
    catch: Array
    restraint: Array  # by how much each step shrinks a disturbance of ln B


@frozen
class NoisyStock:
    r: Array
    k: Array
    power: Array  # m - 1
    process_sd: Array
    season: Array  # (nodes, members): multiplies F
    biomass: Array
    max_f: float
    shocks: Array | None = None  # (years, nodes, members): the noise of every step, where it is known
    year: int = 0

    @classmethod
    def of(cls, estimates: Mapping[str, Array], biomass: Array, years: int, max_f: float) -> "NoisyStock":
        """The curve is taken from the reference points, so that each draw's agrees with its own Bmsy and Fmsy."""
        m = estimates["m"]
        r, k = m * estimates["deterministic_fmsy"], estimates["deterministic_bmsy"] / phi_of(m)
        season = season_of(np.log(np.column_stack([estimates.get(name, np.ones(len(m))) for name in SEASONS])))
        factors = np.exp(season - mean_season(season, years)).T
        return cls(r, k, power(m), estimates["process_sd"], factors, biomass, max_f)

    def through(self, f: Array) -> Year:
        biomass, restraint = np.empty((NODES + 1, len(self.biomass))), np.empty((NODES, len(self.biomass)))
        biomass[0], fished = self.biomass, STEP * f * self.season
        log = np.log(self.biomass / self.k)
        drift = -fished - STEP * self.process_sd**2 / 2 + (0 if self.shocks is None else self.shocks[self.year])
        for node in range(NODES):
            crowding = np.expm1(self.power * log)
            # A draw far out may be so productive that a whole step would overshoot K.
            restraint[node] = np.minimum(STEP * self.r * (crowding + 1), 1)
            growth = np.clip(-STEP * self.r * crowding / self.power, -np.abs(log), np.abs(log))
            log = np.maximum(log + growth + drift[node], np.log(LEAST_DEPLETION))
            biomass[node + 1] = self.k * np.exp(log)
        return Year(biomass, fished * biomass[:-1], restraint)

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, "NoisyStock"]:
        """`noise` is a year's worth. Some comes early in the year, and the stock has partly made that up by its end."""
        year, left = self.through(f), np.zeros(len(self.biomass))
        for restraint in year.restraint:
            left = left * (1 - restraint) ** 2 + STEP
        return year.catch.sum(axis=0), replace(
            self, biomass=year.biomass[-1] * noise ** np.sqrt(left), year=self.year + 1
        )

    def f_for(self, catch: Array) -> Array:
        """Catch is concave in F, so Newton's steps from 0 rise to the answer."""
        f = np.zeros(len(self.biomass))
        for _ in range(NEWTON_STEPS):
            year, slope, effect = self.through(f), np.zeros(len(f)), np.zeros(len(f))
            for biomass, restraint, season in zip(year.biomass, year.restraint, STEP * self.season, strict=False):
                slope += season * biomass * (1 + f * effect)
                effect = effect * (1 - restraint) - season
            moved = np.clip(f + (catch - year.catch.sum(axis=0)) / slope, 0, self.max_f)
            moved = np.where((slope > 0) & (f < self.max_f), moved, self.max_f)
            if (np.abs(moved - f) <= 1e-5 * moved).all():
                break
            f = moved
        return moved
