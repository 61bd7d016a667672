"""A simulated stock, written to files, for the age models' tests."""

import runpy
import shutil
from types import SimpleNamespace

import numpy as np

from aspyc.inputs.load import load
from tests.support import SAMPLES
from tests.support.fits import fit_alone

made = SimpleNamespace(**runpy.run_path(str(SAMPLES / "make_age_stocks.py")))

BIOLOGY = f"""
natural_mortality = {made.M}
stock_weight = {made.WEIGHT.tolist()}
maturity = {made.MATURITY.tolist()}
"""
SELECTION = made.SELECTION.tolist()


class Case:
    """The stock's data, as the samples' files and as a CSV for each kind."""

    def __init__(self, folder, noise=0.0, recruitment_sd=0.4, seed=5):
        generator = np.random.default_rng(seed)
        self.folder, self.stock = folder, made.simulate(generator, recruitment_sd)
        self.data = made.observe(self.stock, generator, noise)
        made.write(folder, made.files(self.stock, self.data, digits=15))
        for name in ("vpa", "adapt", "age_structured"):
            shutil.copy(SAMPLES / name / f"{name}.toml", folder / name)
        for name in ("catch_at_age", "winter", "autumn"):
            self.table(name, self.data[name])
        self.yearly(**{name: self.data[name] for name in ("landings", "effort", "cpue", "recruits")})

    def table(self, name, values, first_age=1):
        (self.folder / f"{name}.csv").write_text(made.csv(first_age + np.arange(values.shape[1]), values, 15))

    def yearly(self, **columns):
        (self.folder / "yearly.csv").write_text(made.csv(columns, np.column_stack([*columns.values()]), 15))

    def control(self, kind, data='catch_at_age = "catch_at_age.csv"', series=(), model="", rest="", biology=BIOLOGY):
        listed = "".join(f"[[series]]\n{entry}\n" for entry in series)
        path = self.folder / "run.toml"
        path.write_text(f'[data]\n{data}\n{biology}\n{listed}[model]\nkind = "{kind}"\n{model}\n{rest}\n')
        return path

    def load(self, kind, **parts):
        return load(self.control(kind, **parts), {})

    def fit(self, kind, **parts):
        return fit_alone(self.load(kind, **parts))


def numbers(fit):
    return fit.state.at_age["numbers"][0]


def codes(fit):
    return [notice.code for notice in fit.notices]
