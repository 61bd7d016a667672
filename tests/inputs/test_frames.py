"""A data frame or a dict of columns is read as a CSV file is."""

import datetime
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aspyc.core.errors import InputError
from aspyc.inputs.control_file import read_control_file
from aspyc.inputs.dataset import read_dataset
from aspyc.inputs.settings import read_control
from tests.support import ROOT
from tests.support.tables import CATCH, EFFORT, YEARS, series_of

TABLE = {"year": YEARS, "catch": CATCH, "effort": EFFORT}
VALUES = {"catch": CATCH, "effort": EFFORT}
WITH_A_GAP = [{"catch": CATCH, "effort": [None, *EFFORT[1:]]}]


def read(frame, **data):
    return read_dataset(read_control({"data": data}), ROOT, frame)


def assert_clean(frame, **data):
    control, found = read(frame, **data)
    assert found.years.tolist() == YEARS
    assert series_of(control, found) == [VALUES]
    return found


@pytest.mark.parametrize(
    "frame",
    [
        TABLE,
        {name: np.array(values) for name, values in TABLE.items()},
        {"year": range(1980, 1986), "catch": tuple(map(Decimal, CATCH)), "effort": list(map(str, EFFORT))},
        {"date": [datetime.date(year, 7, 1) for year in YEARS], **VALUES},
        {"date": np.array([f"{year}-12-31" for year in YEARS], dtype="datetime64[ns]"), **VALUES},
        {0: np.array(YEARS, dtype=float), ("catch", "t"): CATCH, b"effort": EFFORT},
        {"year": [*YEARS, "Total"], "catch": [*CATCH, sum(CATCH)], "effort": [*EFFORT, None]},
    ],
)
def test_a_dict_of_columns(frame):
    assert [source.name for source in assert_clean(frame).sources] == ["data"]


@pytest.mark.parametrize("gap", [None, float("nan"), np.float32("nan"), np.ma.masked, np.datetime64("NaT"), "NA"])
def test_missing_values(gap):
    assert series_of(*read({**TABLE, "effort": [gap, *EFFORT[1:]]})) == WITH_A_GAP


@given(st.lists(st.floats(1e-90, 1e90) | st.sampled_from([1.234, 987.0, 1985.0]), min_size=6, max_size=6))
def test_every_digit_is_kept_whatever_the_decimal_mark(catch):
    assert read({**TABLE, "catch": catch}, decimal=",")[1].columns["catch"].values.tolist() == catch


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        ({**TABLE, "catch": [1, 2, "lost", 4, 5, 6]}, "row 2 (1982), column 'catch': 'lost' is not a number"),
        ({**TABLE, "catch": [1, 2, np.inf, 4, 5, 10**400]}, "row 5 (1985), column 'catch': 'inf' is too large"),
        ({**TABLE, "effort": [1, True, 1, 1, 1, 1]}, "row 1 (1981), column 'effort': 'True' is not a number"),
        ({**TABLE, "year": [1980, 1980, *YEARS[2:]]}, "row 1, column 'year': year 1980 is also on row 0"),
        ({**TABLE, "year": [1980, None, *YEARS[2:]]}, "row 1, column 'year': the row has values but no year"),
        ({**TABLE, "catch": CATCH[1:]}, "column 'catch': has 5 values, and column 'year' has 6"),
        ({**TABLE, "catch": 5}, "column 'catch': must be a list"),
        ({**TABLE, "catch": dict(enumerate(CATCH))}, "column 'catch': must be a list"),
        ({**TABLE, "catch": np.ones((6, 2))}, "has 2 dimensions"),
        ({**TABLE, "catch": [[1]] * 6}, "row 0, column 'catch': holds several values"),
        (VALUES, "data: no column can be recognised as the year"),
        ({name: [] for name in TABLE}, "data: has a header but no rows"),
        ({}, "data: has no columns"),
        ([TABLE], "its type is list"),
        ("hake.csv", "its type is str"),
    ],
)
def test_fault_is_named(frame, expected):
    with pytest.raises(InputError) as caught:
        read(frame)
    assert expected in str(caught.value)
    assert str(caught.value).startswith("data: ")
    assert "line" not in str(caught.value)


def test_one_stock_is_selected():
    long = {"area": [7.0] * 6 + [8.0] * 6, "year": YEARS * 2, "catch": EFFORT + CATCH, "effort": CATCH + EFFORT}
    assert_clean(long, select={"area": 8})


def test_the_checksum_is_of_the_content():
    def checksum(frame):
        return read(frame)[1].sources[0].sha256

    assert checksum(TABLE) == checksum({name: np.array(values, dtype=float) for name, values in TABLE.items()})
    assert checksum(TABLE) != checksum({**TABLE, "catch": [np.nextafter(CATCH[0], 0), *CATCH[1:]]})


def test_a_frame_takes_the_place_of_the_file():
    assert read(TABLE, file="absent.csv")[0].data.file == ()


def test_an_age_model_takes_its_yearly_table_from_a_frame(samples):
    folder = samples / "vpa"
    tables = read_control_file(folder / "vpa.toml")[0]
    from_file = read_dataset(read_control(tables), folder)[1]
    del tables["data"]["file"]
    tables["data"]["select"] = {"stock": "cod"}
    frame = {"stock": ["cod"] * len(from_file.years), "year": from_file.years}
    found = read_dataset(read_control(tables), folder, {**frame, "effort": from_file.columns["effort"].values})[1]
    np.testing.assert_array_equal(found.columns["effort"].values, from_file.columns["effort"].values)
    assert found.at_age.keys() == from_file.at_age.keys()


def test_pandas():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(TABLE)
    forms = [
        frame,
        frame.convert_dtypes(),
        frame.astype("category"),
        frame.set_index("year"),
        frame.set_index("year", drop=False),
        frame.assign(stock="hake").set_index(["stock", "year"]),
        frame.rename(columns={"year": "Jaar"}).set_axis(range(1600, 1606)),
        pandas.DataFrame(VALUES, index=range(1980, 1986)),
        pandas.DataFrame(VALUES, index=pandas.to_datetime([f"{year}-07-01" for year in YEARS])),
        pandas.DataFrame(VALUES, index=pandas.period_range("1980", periods=6, freq="Y")),
        frame.set_index("year").T,
        dict(frame.set_index("year").items()),
        {name: frame[name].array for name in frame},
    ]
    for form in forms:
        assert_clean(form)
    for gap in (pandas.NA, pandas.NaT):
        assert series_of(*read(frame.assign(effort=pandas.Series([gap, *EFFORT[1:]], dtype=object)))) == WITH_A_GAP
    assert series_of(*read(frame.assign(effort=pandas.array([None, *EFFORT[1:]], dtype="Float64")))) == WITH_A_GAP
    with pytest.raises(InputError, match="its index is not that of column 'year'"):
        read({"year": frame.year, "catch": frame.catch[::-1], "effort": frame.effort})
    with pytest.raises(InputError, match="no column can be recognised as the year"):
        read(pandas.DataFrame(VALUES))


def test_polars():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame(TABLE)
    assert_clean(frame)
    assert_clean(frame.with_columns(year=polars.date("year", 7, 1)))
    assert_clean(frame.with_columns(polars.col("year").cast(polars.String).cast(polars.Categorical)))
    assert series_of(*read(frame.with_columns(effort=polars.Series([None, *EFFORT[1:]])))) == WITH_A_GAP
    with pytest.raises(InputError, match="collect"):
        read(frame.lazy())


def test_neither_library_is_imported():
    script = (
        f"import sys; from aspyc.inputs.tables.frame import read_frame; read_frame({TABLE}); "
        "assert not {'pandas', 'polars'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
