import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from html import unescape

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from PIL import Image
from scipy.ndimage import minimum_filter

from aspyc.inputs.load import load
from aspyc.reports import tidy
from aspyc.reports.page.html import html_page
from aspyc.reports.plots import ENDINGS, PLOTS, plot_files
from aspyc.reports.plots.lettering import Lettering
from aspyc.reports.plots.raster import NEWEST_COMPARED, drawn_directly, encoded
from aspyc.reports.plots.sheet import UNUSABLE, Picture, figure, legible, png, styled
from aspyc.reports.results_file import results
from aspyc.run import run
from tests.support import SAMPLES

HOSTILE = '=1+1 </title><script>document.title="x"</script> $\\frac$ 鱈'
EXTRAS = {
    "bootstrap.trials": 8,
    "diagnostics": {"retrospective": 2, "hindcast": 2},
    "projection": [{"name": "_Same F", "years": 3, "f_multiplier": 1}],
}
HAKE = {**EXTRAS, "model": {}, "parameters": {}, "loss": {}}
UNTUNED = {"series": [], "data.file": [], "parameters.terminal_f.fixed": 0.3, "bootstrap.trials": 0, "diagnostics": {}}
ALWAYS = {"fits", "patterns", "retrospective"}
SURPLUS = ALWAYS | {"status", "kobe", "stock", "production", "residuals", "hindcast", "projections"}
SURPLUS |= {"effort", "surplus", "spread"}
CURVES = ALWAYS | {"status", "production", "residuals", "hindcast", "effort", "spread"}
AGED = ALWAYS | {"stock", "per_recruit", "recruitment", "projections"}
# By name: the sample, what is changed in it, and the plots that must be drawn.
CASES = {
    "catch": (
        "equilibrium.toml",
        {
            **HAKE,
            "title": HOSTILE,
            "series": [{"name": HOSTILE, "catch": "catch", "effort": "effort"}],
            "bootstrap.trials": 40,
            "diagnostics": {"retrospective": 2, "hindcast": 2, "profile": ["msy"]},
        },
        SURPLUS | {"profiles"},
    ),
    "effort, absolute": (
        "equilibrium.toml",
        {**HAKE, "model": {"condition": "effort"}, "loss": {"norm": "absolute"}},
        SURPLUS,
    ),
    "at a bound": ("equilibrium.toml", {**HAKE, "parameters": {"msy": {"max": 100}}, "bootstrap.trials": 0}, SURPLUS),
    "discrete": ("discrete.toml", EXTRAS, SURPLUS),
    "integrated": ("integrated.toml", EXTRAS, SURPLUS | {"one_step", "refits"}),
    "prawn": ("prawn.toml", EXTRAS, SURPLUS - {"status", "kobe", "production"}),
    "equilibrium": ("equilibrium.toml", {**EXTRAS, "projection": []}, CURVES),
    "inertia": ("inertia.toml", {**EXTRAS, "projection": [], "loss.norm": "absolute"}, CURVES),
    "bayesian": (
        "bayesian.toml",
        {"sampler.draws": 1000},
        {"status", "kobe", "priors", "deviations", "projections", "effort", "surplus"},
    ),
    "vpa": ("vpa/*.toml", EXTRAS, AGED),
    "untuned vpa": ("vpa/*.toml", UNTUNED, {"stock", "per_recruit", "recruitment"}),
    "adapt": ("adapt/*.toml", EXTRAS, AGED | {"bubbles", "numbers"}),
    "age-structured": ("age_structured/*.toml", EXTRAS, AGED | {"status", "kobe", "production"}),
}


@cache
def case(name):
    pattern, changes, _ = CASES[name]
    return run(load(min(SAMPLES.glob(pattern)), changes))


def drawn(name, plot_name):
    (plot,) = [plot for plot in PLOTS if plot.name == plot_name]
    return figure(case(name), plot.title, plot.plan(case(name)))


def line(axes, label):
    (found,) = [own for own in axes.lines if own.get_label() == label]
    return found.get_xydata()


def blank_page(found):
    return html_page(found, dict.fromkeys(ENDINGS, b""))


@pytest.mark.parametrize("name", CASES)
def test_every_plot_is_drawn_or_says_why_not(name):
    found = case(name)
    page, made = unescape(blank_page(found)), set()
    for plot in PLOTS:
        if isinstance(picture := plot.plan(found), Picture):
            made.add(plot.name)
            sheet = figure(found, plot.title, Picture(picture.panels[:4], ""))
            assert all(axes.has_data() and np.isfinite(axes.axis()).all() for axes in sheet.axes)
            assert (UNUSABLE in [text.get_text() for text in sheet.texts]) == (name == "at a bound")
            assert f'<figure id="plot-{plot.name}">' in page
        else:
            assert picture and f"plot-{plot.name}" not in page
    assert made >= CASES[name][2]
    for ending, text in tidy.csv_files(found).items():
        header, *rows = csv.reader(io.StringIO(text))
        assert tuple(header[: len(tidy.COLUMNS[ending])]) == tidy.COLUMNS[ending]
        assert {(len(row), row[-1]) for row in rows} == {(len(header), "false" if name == "at a bound" else "true")}


def test_the_kobe_plot_ends_at_the_reported_status_and_counts_the_trials():
    entries, (axes,) = results(case("catch")), drawn("catch", "kobe").axes
    estimates, trials = entries["estimates"], case("catch").bootstrap.trials.state.estimates
    assert line(axes, "1984")[0] == pytest.approx([estimates["b_over_bmsy"], estimates["f_over_fmsy"]])
    share = ((trials["b_over_bmsy"] < 1) & (trials["f_over_fmsy"] < 1)).mean()
    assert f"B < Bmsy, F < Fmsy: {share:.0%}" in [text.get_text() for text in axes.texts]


def test_paths_are_drawn_in_their_own_years():
    entries = results(case("catch"))
    biomass, f, _ = drawn("catch", "stock").axes
    assert line(biomass, "Estimate").T.tolist() == [entries["trajectory"]["year"], entries["trajectory"]["biomass"]]
    assert line(f, "Estimate")[-1].tolist() == [1984, entries["trajectory"]["f"][-2]]
    ahead = line(drawn("catch", "projections").axes[2], " _Same F")
    assert ahead[1:].T.tolist() == [[1985, 1986, 1987], entries["projection"][0]["catch"][:3]]


def test_recruits_are_set_against_their_parents():
    fit = case("adapt").fit
    lag, points = fit.model.ages[0], drawn("adapt", "recruitment").axes[0].collections[0].get_offsets()
    assert lag > 0 and points[0].tolist() == [fit.trajectory["biomass"][0], fit.state.at_age["numbers"][0, lag, 0]]


def test_a_bubbles_area_is_its_residual():
    above, below = drawn("adapt", "bubbles").axes[0].collections[:2]
    aged = [own for own in case("adapt").fit.series if own.target.age is not None]
    aged = [own for own in aged if own.target.series == aged[0].target.series]
    known = {
        (year, own.target.age): size for own in aged for year, size in zip(own.target.years, own.residuals, strict=True)
    }
    scales = [
        sign * area / known[tuple(point)]
        for sign, bubbles in ((1, above), (-1, below))
        for point, area in zip(bubbles.get_offsets().tolist(), bubbles.get_sizes(), strict=True)
    ]
    assert scales[0] > 0 and scales == pytest.approx([scales[0]] * len(scales))


@pytest.fixture(scope="module")
def files():
    return plot_files(case("catch"))


@pytest.mark.filterwarnings("error")
def test_pictures_ignore_and_keep_matplotlibs_settings(files):
    assert set(files) < set(ENDINGS) and all(b"Software\0aspyc" in own[:200] for own in files.values())
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9, "savefig.dpi": 20}):
        (plot,) = [plot for plot in PLOTS if plot.name == "fits"]
        assert png(case("catch"), plot.title, plot.plan(case("catch"))) == files[".fits.png"]
        assert matplotlib.rcParams["lines.linewidth"] == 9


@pytest.mark.parametrize(
    ("name", "plot_name"),
    [("catch", "kobe"), ("catch", "patterns"), ("catch", "profiles"), ("bayesian", "priors"), ("adapt", "bubbles")],
)
def test_a_png_shows_what_matplotlib_draws_in_the_same_places(name, plot_name, monkeypatch):
    """The words and numbers are the same, and every mark is within half a millimetre of matplotlib's own."""
    written = {Lettering: [], RendererAgg: []}
    for kind, texts in written.items():

        def noted(self, gc, x, y, text, *rest, draw=kind.draw_text, texts=texts, **named):
            texts.append(text)
            draw(self, gc, x, y, text, *rest, **named)

        monkeypatch.setattr(kind, "draw_text", noted)
    with styled(), matplotlib.rc_context({"text.hinting": "no_hinting"}):
        quick, usual = drawn(name, plot_name), drawn(name, plot_name)
        ours = drawn_directly(quick)
        usual.set_layout_engine("none")
        for own, other in zip(quick.axes, usual.axes, strict=True):
            other.set_position(own.get_position())
        (canvas := FigureCanvasAgg(usual)).draw()
    assert sorted(written[Lettering]) == sorted(written[RendererAgg])
    greens = ours[..., 1], np.asarray(canvas.buffer_rgba())[..., 1]
    for first, second in (greens, greens[::-1]):
        darkest = minimum_filter(second, size=9)
        assert not ((first < 100) & (darkest > 180)).any() and not ((first < 240) & (darkest == 255)).any()
    assert (ours[[0, -1]] == 255).all() and (ours[:, [0, -1]] == 255).all()  # nothing runs off the sheet


def test_a_release_that_has_not_been_compared_draws_the_png_itself(files, monkeypatch):
    monkeypatch.setattr(matplotlib, "__version_info__", (NEWEST_COMPARED[0], NEWEST_COMPARED[1] + 1, 0))
    for name in ("frames", "lettering"):
        monkeypatch.setitem(sys.modules, f"aspyc.reports.plots.{name}", None)  # importing it now fails
    (plot,) = [plot for plot in PLOTS if plot.name == "fits"]
    made = png(case("catch"), plot.title, plot.plan(case("catch"))), files[".fits.png"]
    usual, quick = (255 - np.asarray(Image.open(io.BytesIO(own)), float) for own in made)
    assert usual.shape == quick.shape and usual.sum() == pytest.approx(quick.sum(), rel=0.1)


def test_a_png_keeps_every_dot_and_its_size_in_inches():
    dots = np.random.default_rng(1).integers(0, 256, (5, 7, 4), np.uint8)
    with Image.open(io.BytesIO(encoded(dots, 200))) as read:
        assert np.array_equal(read, dots[..., :3]) and read.info["dpi"] == pytest.approx((200, 200), abs=0.01)


@given(st.text())
def test_any_name_becomes_one_short_line(name):
    assert legible(name).isprintable() and len(legible(name)) <= 49 and not legible(name).startswith("_")


@given(st.text(alphabet='=+-@;\t\r\n", a1'), st.floats(allow_nan=False, allow_infinity=False))
def test_no_cell_is_a_formula_and_numbers_are_exact(text, number):
    written = tidy.csv_text(["name", "value"], [[text, number]])
    (_, (name, value)) = csv.reader(io.StringIO(written))
    assert float(value) == number and name.replace("'", "") == re.sub(r"\r\n?", "\n", text)
    assert not any(part.strip(' "').startswith(tuple("=+-@")) for part in re.split(r"[;\t\n]", name))


def test_the_csvs_hold_the_results():
    entries = results(case("catch"))
    tables = {end: list(csv.DictReader(io.StringIO(text))) for end, text in tidy.csv_files(case("catch")).items()}
    biomass = [float(row["estimate"]) for row in tables[".trajectory.csv"] if row["quantity"] == "biomass"]
    (msy,) = [row for row in tables[".estimates.csv"] if row["quantity"] == "msy"]
    assert biomass == entries["trajectory"]["biomass"]
    assert [float(msy["low_80"]), float(msy["high_80"])] == entries["bootstrap"]["intervals"]["msy"]["80"]
    assert np.std([float(row["msy"]) for row in tables[".trials.csv"]], ddof=1) == pytest.approx(float(msy["se"]))
    assert tables[".series.csv"][0]["series"] == f"'{HOSTILE}"


def test_an_unusable_fit_says_so_before_any_number():
    page = blank_page(case("at a bound"))
    assert page.index("should not be used") < page.index("Do not use:") < page.index("<table>") and "<dl>" not in page


FRAME = """<iframe src="page.html" style="width: 400px; border: 0" onload="
    const page = this.contentDocument;
    document.body.textContent = JSON.stringify({
        title: page.title, heading: page.querySelector('h1').textContent,
        scripts: page.scripts.length, widths: [...page.images].map(image => image.naturalWidth),
        outside: [...page.querySelectorAll('[src], [href]')].filter(
            own => !/^(data:|#)/.test(own.getAttribute('src') ?? own.getAttribute('href'))).length,
        broken: [...page.links].filter(link => !page.querySelector(link.hash)).length,
        verdict: page.querySelector('#verdict').getBoundingClientRect().top,
        table: page.querySelector('table').getBoundingClientRect().top,
        width: page.documentElement.scrollWidth,
    })"></iframe>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_in_a_browser(files, tmp_path):
    (tmp_path / "page.html").write_text(html_page(case("catch"), files), encoding="utf-8")
    (tmp_path / "frame.html").write_text(FRAME)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    flags += "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = subprocess.run(
        [*command, (tmp_path / "frame.html").as_uri()], capture_output=True, timeout=120
    ).stdout.decode()
    seen = json.loads(unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))
    assert seen["title"] == seen["heading"] == HOSTILE
    assert seen["widths"] == [1440] * len(files)
    assert seen["scripts"] == seen["outside"] == seen["broken"] == 0
    assert seen["verdict"] < seen["table"] and seen["width"] <= 400


def test_a_projection_of_one_year_has_its_year_on_the_axis_and_a_bar_for_its_interval():
    asked = {"bootstrap.trials": 20, "diagnostics": {}, "projection": [{"catch": 150, "years": 1}]}
    found = run(load(SAMPLES / "hake_div15.toml", asked))
    (plot,) = [plot for plot in PLOTS if plot.name == "projections"]
    _, fishing, _, chances = figure(found, plot.title, plot.plan(found)).axes
    assert chances.get_xlim() == (1984.5, 1985.5)
    assert [tick for tick in chances.get_xticks() if 1984.5 <= tick <= 1985.5] == [1985]
    bar = fishing.collections[-1].get_paths()[0].get_extents()
    low, high = found.forecast.projections[0].summaries["f_over_fmsy"].intervals[80]
    assert bar.x0 < 1985 < bar.x1 and (bar.y0, bar.y1) == pytest.approx((low[0], high[0]))


def test_the_curve_on_effort_is_schaefers_parabola():
    fit, (on_catch, on_cpue) = case("catch").fit, drawn("catch", "effort").axes
    (q, k, r), target = (fit.quantities[name] for name in ("q_1", "k", "r")), fit.series[0].target
    effort, steady = line(on_catch, "At equilibrium").T
    assert steady == pytest.approx(q * effort * k * (1 - q * effort / r), abs=1e-6)
    assert line(on_cpue, "By year") == pytest.approx(np.column_stack([target.effort, target.catch / target.effort]))


def test_surplus_production_less_the_catch_is_the_change_in_biomass():
    (axes,) = drawn("bayesian", "surplus").axes
    change = line(axes, "Surplus production")[:, 1] - line(axes, "Catch in the model")[:, 1]
    assert change == pytest.approx(np.diff(case("bayesian").fit.trajectory["biomass"]))


def test_the_spread_is_of_residuals_in_catch():
    fit, (axes,) = case("catch").fit, drawn("catch", "spread").axes
    target, fitted = fit.series[0].target, fit.series[0].fitted * fit.series[0].target.effort
    assert line(axes, "Size of one residual") == pytest.approx(np.column_stack([fitted, np.abs(target.catch - fitted)]))


def test_a_refit_stands_at_the_last_year_of_its_data():
    found = case("integrated").fit
    years, r = line(drawn("integrated", "refits").axes[0], "Refit").T
    assert (years[-1], r[-1]) == (found.model.years[-2], found.model.details["one_step"]["r"][-1])


def test_the_index_is_drawn_against_numbers_that_the_stock_had():
    fit, axes = case("adapt").fit, drawn("adapt", "numbers").axes[0]
    alive, target = line(axes, "A year")[:, 0], fit.series[0].target
    used = np.flatnonzero(fit.series[0].weights)
    at_start = fit.state.at_age["numbers"][0, used, target.age - fit.model.ages[0]]
    assert np.all((alive / at_start <= 1 + 1e-9) & (alive / at_start > 0.5))


def test_a_page_alone_leaves_out_the_plots_on_request():
    page = html_page(case("catch"), {plot.ending: b"" for plot in PLOTS if not plot.on_request})
    assert "plot-effort" not in page and "plot-kobe" in page and "not drawn" not in page
