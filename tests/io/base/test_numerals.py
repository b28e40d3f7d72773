"""Numbers as people and programs write them."""

import pytest

from qepwidgets.io.base.numerals import parse
from qepwidgets.io.base.options import Ambiguity
from tests.io.writers import refusal, single


@pytest.mark.parametrize(
    "text", ["10²", "1_000", "(5)", "5-", "1e999", "nan", "0x10", "1/2", "1.2.3", "5%", "i", "1 2", ""]
)
def test_what_is_not_a_number(text):
    assert parse(text) is None


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [("1.234;0\n0;2\n", 1.234, 1234), ("1,234\t0\n0\t2\n", 1234, 1.234), ('"1,234",0\n0,2\n', 1234, 1.234)],
)
def test_an_open_decimal_mark_stops_and_the_option_settles_it(text, point, comma):
    with pytest.raises(Ambiguity, match=r"line 1.*decimal='\.' or decimal=','") as caught:
        single(text)
    assert (caught.value.option, caught.value.choices) == ("decimal", (".", ","))
    assert single(text, decimal=".").K[0, 0] == point
    assert single(text, decimal=",").K[0, 0] == comma


def test_other_numbers_settle_the_decimal_mark():
    assert single("1.234;0\n0;2,5\n").K[0, 0] == 1234
    assert single("1.234;0\n0;2.5\n").K[0, 0] == 1.234
    assert single("1.234,0\n0,2\n").K[0, 0] == 1.234
    assert "line 2" in refusal(single, "1.5;0\n0;2,5\n")
