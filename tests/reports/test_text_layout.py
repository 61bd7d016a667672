import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aspyc.core.tables import Table
from aspyc.reports.fixed_width import WIDTH, Marks, character_plot, histogram, render, signed_bars, to_ascii
from aspyc.reports.text.layout import section

CELLS = st.one_of(st.none(), st.floats(), st.integers(-(10**12), 10**12), st.text(max_size=150))
REALS = st.lists(st.floats(), max_size=30)


def fits_the_page(lines):
    return all(len(line) <= WIDTH and line.isascii() and line.isprintable() for line in lines)


def test_a_table_lines_up_its_decimal_points():
    rows = [["Trawl", 1990, 1234.5, "-0.25"], ["Long line", 1991, 0.5, "1.00"], ["Net", 1992, math.nan, None]]
    assert render(Table("Fleets", ["Fleet", "Year", "Catch", "Error"], rows, ["In tonnes."])) == [
        "Fleets",
        "-" * WIDTH,
        " Fleet      Year      Catch  Error",
        " Trawl      1990  1234       -0.25",
        " Long line  1991     0.5000   1.00",
        " Net        1992         --     --",
        "",
        " In tonnes.",
    ]


def test_a_wide_table_is_split_with_its_first_column_repeated_and_nothing_lost():
    rows = [[year, *(1000 * year + age for age in range(40))] for year in (1990, 1991)]
    lines = render(Table("Numbers", ["Year", *(f"a{age}" for age in range(40))], rows))
    assert fits_the_page(lines)
    for year, *cells in rows:
        assert [int(cell) for line in lines if line.startswith(f" {year}") for cell in line.split()[1:]] == cells


def test_long_text_wraps_within_its_column():
    words = [f"word{number}" for number in range(60)]
    lines = render(Table("", ["Message", "Value"], [[" ".join(words), 2.5]]))
    assert fits_the_page(lines)
    assert [word for line in lines for word in line.split() if word.startswith("word")] == words
    assert lines[1].endswith("2.500")


@given(st.data(), st.lists(st.text(max_size=150), min_size=1, max_size=14), st.text(max_size=300))
def test_any_table_fits_the_page(data, columns, text):
    rows = data.draw(st.lists(st.lists(CELLS, min_size=len(columns), max_size=len(columns)), max_size=3))
    assert fits_the_page(render(Table(text, columns, rows, [text])))


@pytest.mark.parametrize(
    ("text", "spelt"),
    [
        ("Þorskur á Íslandsmiðum", "Thorskur a Islandsmidum"),
        ("Merlu – “côte” Sør-Trøndelag", 'Merlu - "cote" Sor-Trondelag'),
        ("Треска", "Treska"),
        ("鮪", "<U+9BAA>"),
        ("a\nb\x1b[0m\f", "a b [0m "),
    ],
)
def test_transliteration(text, spelt):
    assert to_ascii(text) == spelt


def test_capitals_leave_symbols_and_names_alone():
    assert section(Table("Profile of q and B/Bmsy at Fmsy: Low catch", (), ()))[0] == (
        "PROFILE OF q AND B/Bmsy AT Fmsy: Low catch"
    )


def test_a_point_is_drawn_where_its_axes_say():
    lines = character_plot("t", [Marks("A", [1990, 2000], [2, 8]), Marks("B", [2000, 1996], [8, math.nan])])
    *rows, axis, labels = lines[1:]
    ticks = [place for place, character in enumerate(axis) if character == "+"][1:]
    across = dict(zip(labels.split(), ticks, strict=True))
    up = {row.split()[0]: row for row in rows if "+" in row}
    assert (up["2"][across["1990"]], up["8"][across["2000"]]) == ("A", "#")
    assert "B" not in "".join(rows)


def test_a_histogram_counts_each_value_in_its_class():
    rows = [line.split()[:3] for line in histogram("h", [-0.25, -0.1, 0.0, 0.05, 0.3, math.nan])[2:]]
    assert [(float(low), int(count)) for low, _, count in rows if count != "0"] == [
        (-0.3, 1),
        (-0.1, 1),
        (0, 2),
        (0.2, 1),
    ]


def test_bars_point_the_way_of_their_sign_and_grow_with_size():
    low, high = (line.split()[-1] for line in signed_bars("b", [1, 2], [-0.1, 0.4])[3:])
    assert (low, high) == ("=" * 10 + "|", "|" + "=" * 40)


@given(REALS, REALS, st.booleans())
def test_any_plot_fits_the_page(x, y, from_zero):
    x, y = x[: len(y)], y[: len(x)]
    assert fits_the_page(character_plot("t" * 200, [Marks("o", x, y)], from_zero=from_zero))
    assert fits_the_page(histogram("h", x) + signed_bars("b", range(len(y)), y))
