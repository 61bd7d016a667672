"""Draw the manual's pictures anew from the samples: python docs/img/make.py. Those of pages need Chromium."""

import base64
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import aspyc

HERE = Path(__file__).parent
SAMPLES = HERE.parent.parent / "sample_inputs"
WIDTH, COLOURS = 720, 64  # enough to read, at about 15 kB each
HAKE_CHECKS = {"diagnostics.hindcast": 5, "diagnostics.profile": ["msy", "k"]}
# A sample, changes to it, and the plots that are taken from it.
GALLERY = [
    ("hake_tutorial.toml", {}, ["status", "kobe", "fits", "projections", "members", "member_intervals"]),
    ("hake_div16.toml", {}, ["stock", "production", "effort", "surplus", "residuals", "patterns", "spread"]),
    ("hake_div16.toml", HAKE_CHECKS, ["retrospective", "hindcast", "profiles"]),
    ("bayesian.toml", {}, ["priors", "deviations"]),
    ("integrated.toml", {}, ["one_step", "refits"]),
    ("adapt/advice.toml", {}, ["per_recruit", "recruitment", "bubbles", "numbers"]),
    ("two_areas.toml", {"diagnostics.weight_factors": [0.2, 5]}, ["sensitivity"]),
]


def save(png: bytes, name: str, width: int = WIDTH, colours: int = COLOURS) -> None:
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.thumbnail((width, 10 * width), Image.Resampling.LANCZOS)
    picture.quantize(colours, Image.Quantize.FASTOCTREE).save(HERE / f"{name}.png", optimize=True)


def command(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "aspyc", *map(str, arguments)], check=True, capture_output=True)


def gallery(scratch: Path) -> None:
    for sample, changes, names in GALLERY:
        aspyc.fit(aspyc.load(SAMPLES / sample, changes)).write(scratch, "run", plots=True)
        for name in names:
            save((scratch / f"run.{name}.png").read_bytes(), name)


def closed_loop(scratch: Path) -> None:
    command("evaluate", SAMPLES / "hake_tutorial.toml", "--out", scratch)
    page = (scratch / "hake_tutorial.mse.html").read_text(encoding="utf-8")
    for name, title in {"trade_off": "Yield against risk", "true_stock": "The true stock"}.items():
        (encoded,) = re.findall(rf'alt="{title}[^>]*base64,([^"]+)', page)
        save(base64.b64decode(encoded), name)


def first_page(scratch: Path) -> None:
    command("assess", SAMPLES / "hake_div16.csv", "--out", scratch)
    flags = ["--headless", "--disable-gpu", "--hide-scrollbars", "--window-size=1100,1500", "--no-first-run"]
    flags += ["--disable-background-networking", "--disable-component-update", f"--user-data-dir={scratch / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    shot, page = scratch / "page.png", (scratch / "hake_div16.html").as_uri()
    subprocess.run(["chromium", *flags, f"--screenshot={shot}", page], check=True, capture_output=True)
    save(shot.read_bytes(), "page", width=880, colours=128)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        gallery(Path(folder))
        closed_loop(Path(folder))
        if shutil.which("chromium"):
            first_page(Path(folder))
