import re
from decimal import Decimal

import pytest

from tests.support.pinned import FOLDER, PINNED, report

NUMBER = re.compile(r"-?\d+\.\d+(?:E[-+]\d+)?")
# Another processor rounds differently: a last digit may turn, and a search may take another way to its optimum.
ROUNDING_NOISE = Decimal("1e-7")
OF_THE_SEARCH = re.compile("Number of restarts|Starts that reach")


def same_but_for_rounding(line, pinned):
    if OF_THE_SEARCH.search(line) and OF_THE_SEARCH.search(pinned):
        return True
    if NUMBER.sub("#", line) != NUMBER.sub("#", pinned):
        return False
    pairs = zip(*(map(Decimal, NUMBER.findall(text)) for text in (line, pinned)), strict=True)
    return all(abs(new - old) <= max(Decimal(1).scaleb(old.as_tuple().exponent), ROUNDING_NOISE) for new, old in pairs)


@pytest.mark.parametrize("name", PINNED)
def test_a_report_is_as_it_was_pinned(name, tmp_path):
    lines, pinned = report(name, tmp_path).split("\n"), (FOLDER / name).read_text(encoding="utf-8").split("\n")
    settled = [old if same_but_for_rounding(new, old) else new for new, old in zip(lines, pinned, strict=False)]
    assert settled + lines[len(pinned) :] == pinned


def test_only_a_last_digit_may_differ():
    assert same_but_for_rounding(" MSY  1.349E+02", " MSY  1.348E+02")
    assert not same_but_for_rounding(" MSY  1.350E+02", " MSY  1.348E+02")
    assert not same_but_for_rounding(" MSY 1.348E+02", " MSY  1.348E+02")
