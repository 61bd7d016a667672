import io
import json
import math
import pickle
import subprocess
import sys
from functools import cache

import numpy as np
import pytest

import aspyc
from tests.support import FIXTURES, SAMPLES

HAKE = SAMPLES / "hake_div16.csv"
COLUMNS = dict(zip(("year", "catch", "effort"), np.loadtxt(HAKE, delimiter=",", skiprows=1, unpack=True), strict=True))
SETTINGS = {"model": {"shape": "fox"}, "parameters": {"b1_over_k": {"fixed": 1}}}
EVERYTHING = {
    "title": "Hake <b>$1$</b>",
    "bootstrap": {"trials": 20},
    "diagnostics": {"retrospective": 2, "hindcast": 2, "profile": ["msy"], "jackknife": True},
    "projection": [{"catch": 100, "years": 3}, {"f_over_fmsy": 1, "years": 3}],
    "advice": {"year": 1990},
}


@cache
def from_file():
    return aspyc.fit({**SETTINGS, "data": {"file": HAKE}})


@cache
def full():
    return aspyc.fit(aspyc.load(SETTINGS | EVERYTHING, data=COLUMNS))


@pytest.mark.parametrize("library", ["dict", "pandas", "polars"])
def test_a_frame_gives_what_its_csv_does(library):
    frame = COLUMNS if library == "dict" else pytest.importorskip(library).read_csv(HAKE)
    assert aspyc.fit(aspyc.load(SETTINGS, data=frame)).estimates == from_file().estimates


def test_a_frame_can_replace_a_control_files_data():
    doubled = {**COLUMNS, "catch": 2 * COLUMNS["catch"]}
    plain = {"bootstrap.trials": 0, "diagnostics": {}, "projection": []}
    once, twice = (aspyc.fit(aspyc.load(SAMPLES / "hake_div16.toml", plain, data=data)) for data in (None, doubled))
    assert twice.estimates["msy"] == pytest.approx(2 * once.estimates["msy"])


def test_settings_take_pythons_and_numpys_values():
    settings = {"model.shape": "fox", "loss": {"power": None}, "parameters": {"k": {"grid": np.arange(1, 3) * 1000}}}
    control = aspyc.load(settings, {"optimizer.starts": np.int64(4)}, data=COLUMNS).control
    assert (control.model.shape, control.parameters["k"].grid, control.optimizer.starts) == ("fox", (1000, 2000), 4)


def circular():
    settings = {}
    settings["model"] = settings
    return settings


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"model": {"shap": "fox"}}, "model.shap: unknown key; did you mean 'shape'"),
        ({"model": {1: "fox"}}, "model: has the key 1"),
        ({"model": {"shape": {"fox"}}}, "model.shape: must be text"),
        (circular(), "nested past the limit"),
        ([1, 2], "must be a path or a dict"),
        (SAMPLES / "hake_aspic.inp", "holds its own data"),
    ],
)
def test_bad_settings_are_refused_as_in_a_control_file(settings, cause):
    with pytest.raises(aspyc.InputError, match=cause):
        aspyc.load(settings, data=COLUMNS)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_every_table_makes_a_frame(library):
    frames = {name: pytest.importorskip(library).DataFrame(full().table(name)) for name in full().tables}
    assert len(frames) == 9 and all(len(frame) for frame in frames.values())


def test_tables_hold_the_results_files_numbers():
    table, stored = full().table("trajectory"), full().to_dict()
    rows = [at for at, name in enumerate(table["quantity"]) if name == "b_over_bmsy"]
    assert [table["year"][at] for at in rows] == stored["trajectory"]["year"]
    assert [table["estimate"][at] for at in rows] == stored["trajectory"]["b_over_bmsy"]
    assert [table["low_80"][at] for at in rows] == stored["bootstrap"]["trajectory"]["b_over_bmsy"]["intervals"]["80"][
        0
    ]


def test_a_plot_is_a_figure_that_a_notebook_shows():
    figure = full().plot("kobe")
    assert figure.axes[0].get_ylabel() == "F/Fmsy" and figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(out := io.BytesIO(), format="svg")
    assert b"<svg" in out.getvalue()


def test_what_a_run_lacks_is_refused_with_the_reason():
    with pytest.raises(aspyc.InputError, match=r"not asked for with diagnostics\.hindcast"):
        from_file().plot("hindcast")
    with pytest.raises(aspyc.InputError, match="did you mean 'kobe'"):
        from_file().plot("kobi")
    with pytest.raises(aspyc.InputError, match="no table 'trials'"):
        from_file().table("trials")


def test_the_notebook_view_has_the_verdict_and_keeps_text_as_text():
    view = full()._repr_html_()
    assert "Hake &lt;b&gt;" in view and "checks" in view and f"{full().estimates['msy']:.1f}" in view
    assert "<style" not in view


@pytest.mark.parametrize(
    "sample", ["prawn", "equilibrium", "integrated", "adapt/adapt", "age_structured/age_structured"]
)
def test_a_result_pickles(sample):
    result = aspyc.fit(aspyc.load(SAMPLES / f"{sample}.toml", {"bootstrap.trials": 3, "diagnostics": {}}))
    again = pickle.loads(pickle.dumps(result))
    assert again.to_dict() == result.to_dict() and again.table("trials") == result.table("trials")


def test_a_result_is_read_back_with_no_refit(tmp_path, monkeypatch):
    result = full()
    result.write(tmp_path, "hake")
    monkeypatch.setattr("aspyc.estimators.least_squares.estimator.fit_problem", lambda *_: pytest.fail("refitted"))
    read = pickle.loads(pickle.dumps(aspyc.read(tmp_path / "hake.json")))
    assert (read.to_dict(), read.estimates, read.warnings) == (result.to_dict(), result.estimates, result.warnings)
    assert read.plots == result.plots and set(result.tables) - set(read.tables) == {"trials"}
    for name in set(read.tables) - {"trajectory"}:
        assert read.table(name) == result.table(name), name
    assert read.table("trajectory")["estimate"] == result.table("trajectory")["estimate"]

    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert [path.suffix for path in read.write(tmp_path, "hake", html=True)] == [".html", ".json"]
    assert all((tmp_path / name).read_bytes() == content for name, content in before.items())


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("results-*/*.json")), ids=lambda path: path.stem)
def test_every_archived_run_opens(path):
    stored, result = json.loads(path.read_text()), aspyc.read(path)
    loss = None if math.isnan(result.loss) else result.loss  # a pool has none
    assert (result.estimates, loss, result.usable) == (stored["estimates"], stored["loss"], stored["usable"])
    assert all(result.table(name)["usable"] for name in result.tables) and result._repr_html_()
    assert bool(result.plots) == (path.stem != "none") and result.to_dict() == stored


def test_an_unusable_run_is_read_back_as_unusable(tmp_path):
    result = aspyc.fit(aspyc.load({"parameters": {"msy": {"max": 120}}}, data=COLUMNS))
    read = aspyc.read(result.write(tmp_path)[-2])
    assert not read.usable and read.warnings == result.warnings and not any(read.table("estimates")["usable"])


def test_a_fit_from_python_imports_no_heavy_library():
    script = f"import aspyc, sys; aspyc.fit({{'data.file': {str(HAKE)!r}}}).table('series'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in modules and not {"pandas", "polars", "matplotlib", "scipy"} & set(modules)
