"""tests/fixtures/level-0.1.0 holds runs in which rounding decides where a search ends, as release 0.1.0 wrote them."""

import hashlib
import json

import numpy as np
import pytest

from tests.support import FIXTURES
from tests.support.cli import aspyc

FOLDER = FIXTURES / "level-0.1.0"
THEIR_ROUNDING = "5c352958b06c"


def rounding():
    """It differs between kinds of processor, and between builds of NumPy."""
    x = np.random.default_rng(0).random((64, 4, 30))
    square = x @ x.transpose(0, 2, 1)
    found = np.exp(x), np.expm1(x), np.log(x), np.log1p(x), x[0, 0] @ x[:30, 0], np.linalg.solve(square, x)
    return hashlib.sha256(b"".join(part.tobytes() for part in found)).hexdigest()[:12]


@pytest.mark.skipif(rounding() != THEIR_ROUNDING, reason="this machine rounds otherwise than the one that wrote them")
@pytest.mark.parametrize("name", ["absolute_shape", "edge_trials", "given_up"])
def test_verify_repeats_the_first_release_to_the_last_digits(name):
    done = aspyc("verify", FOLDER / f"{name}.json", "--tolerance", "1e-12")
    assert done.exit_code == 0, done.stdout


@pytest.mark.parametrize(
    ("path", "blamed"), [(FOLDER / "absolute_shape.json", True), (FIXTURES / "results-0.1.0" / "discrete.json", False)]
)
def test_rounding_is_named_only_where_it_can_be_the_cause(tmp_path, path, blamed):
    edited = json.loads(path.read_text())
    edited["estimates"]["msy"] *= 1.001
    (tmp_path / "run.json").write_text(json.dumps(edited))
    done = aspyc("verify", tmp_path / "run.json")
    assert done.exit_code == 1 and "No correction to aspyc explains" in done.stdout
    assert ("rounding errors can decide" in done.stdout) == blamed
