import re

import numpy as np
import pytest

from aspyc import api
from tests.support import SAMPLES


@pytest.mark.parametrize(("model", "sign"), [({}, -1), ({"condition": "effort"}, 1), ({"kind": "discrete"}, 1)])
def test_a_report_gives_its_residuals_one_sign(tmp_path, model, sign):
    result = api.fit(api.load({"data": {"file": str(SAMPLES / "hake_div16.csv")}, "model": model}))
    result.write(tmp_path, "hake")
    report, series = (tmp_path / "hake.fit").read_text(), result.to_dict()["series"][0]
    wanted = sign * np.log(np.divide(series["observed"], series["fitted"]))
    table, _, plots = report.partition("RESULTS FOR DATA SERIES")[2].partition("UNWEIGHTED RESIDUALS")
    table = table.partition("Observed (O)")[0]
    tabled = [float(row.split()[-2]) for row in re.findall(r"^ +\d+ +19\d\d .*", table, re.MULTILINE)]
    plotted = [float(value) for value in re.findall(r"^ +19\d\d +(\S+)", plots.partition("Histogram")[0], re.MULTILINE)]
    assert tabled == pytest.approx(wanted, abs=1e-3) and plotted == pytest.approx(wanted, abs=1e-3)
    assert set(re.findall(r"ln Y(?:hat)? - ln Y(?:hat)?", report)) == {
        "ln Y - ln Yhat" if sign > 0 else "ln Yhat - ln Y"
    }
    assert series["residual"] == pytest.approx(sign * wanted)
