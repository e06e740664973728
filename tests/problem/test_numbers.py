import decimal
import math
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from certlb.api.progress import _fitted
from certlb.problem.errors import InputError, printable
from certlb.problem.numbers import (
    binary_exponent,
    check_sizes,
    decimal_text,
    exact_text,
    gcd,
    parse_number,
    safe_text,
    scaled_float,
    scaled_floor,
    short_text,
)
from proofs.check import check

denominators = st.one_of(st.integers(1, 10**30), st.integers(0, 1600).map(lambda k: 2**k), st.just(10**499))
numbers = st.builds(F, st.integers(-(10**40), 10**40) | st.just(10**500 - 1), denominators)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1", F(1, 10)),
        ("100000000000000001", 10**17 + 1),
        ("-.5E+1", -5),
        ("+3.", 3),
        ("-2/06", F(-1, 3)),
        ("0e9999", 0),
    ],
)
def test_numbers_are_read_as_typed(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text",
    [
        "",
        ".",
        "nan",
        "inf",
        "1e999999999",
        "1e500",
        "1e-500",
        "1/0",
        "1/-2",
        "1_0",
        " 1",
        "1\n",
        "٣",
        "0x1",
        "--1",
        "9" * 10**6,
    ],
    ids=lambda text: ascii(text[:12]),
)
def test_anything_else_is_refused_in_a_short_message(text):
    with pytest.raises(InputError) as refusal:
        parse_number(text)
    assert len(str(refusal.value)) < 120 and str(refusal.value).isprintable()


@given(numbers)
@example(F(10**500 - 1, 2**1660))
def test_exact_text_reads_back(value):
    assert parse_number(exact_text(value)) == value


@given(numbers, st.integers(1, 40))
def test_printing_rounds_to_the_side_that_is_asked_for(value, digits):
    down, up = (F(decimal_text(value, digits, up=side)) for side in (False, True))
    assert down <= value <= up and up - down <= abs(value) / 10 ** (digits - 1)
    assert F(safe_text(value)) <= value <= F(safe_text(value, up=True))


@given(numbers.filter(bool), st.integers(0, 1200))
def test_scaling_by_powers_of_two(value, extra):
    exponent = binary_exponent(value)
    assert F(2) ** (exponent - 2) <= abs(value) < F(2) ** exponent
    assert scaled_float(value, exponent + extra) == float(value / F(2) ** (exponent + extra))
    assert scaled_floor(value, exponent - extra) == math.floor(value / F(2) ** (exponent - extra))


@given(st.lists(numbers.filter(bool), min_size=1, max_size=4))
def test_the_gcd_leaves_coprime_integers(values):
    quotients = [value / gcd(values) for value in values]
    assert all(q.denominator == 1 for q in quotients) and math.gcd(*map(int, quotients)) == 1


@pytest.mark.parametrize("value", [0.5, np.int64(3), F(np.int64(3)), F(1, np.int64(3)), "1"])
def test_numbers_that_round_or_overflow_are_kept_out(value):
    with pytest.raises(InputError, match="not exact"):
        check_sizes([value])


def test_sizes_are_limited_singly_and_together():
    with pytest.raises(InputError, match="500 digits"):
        check_sizes([F(10**500)])
    with pytest.raises(InputError, match="common denominator"):
        check_sizes(F(1, 10**400 + k) for k in range(3))


@given(st.text())
@example("x\nVERIFIED\x1b[2K\u202e\ud800")
def test_text_from_a_file_prints_on_one_line(text):
    assert printable(text).isprintable() and len(printable(text * 100)) < 1000


def test_only_what_cannot_be_printed_is_escaped_and_a_cut_is_marked():
    assert (printable("é\n", 2), printable("é\n.", 2)) == ("é\\n", "é\\n...")


@pytest.mark.parametrize("digits", [500, 4000])
def test_the_limits_on_a_number_are_those_of_the_format(digits):
    assert parse_number("9" * digits, digits) == 10**digits - 1
    assert parse_number("0" * 5 * digits, digits) == 0
    for text in ("1" + "0" * digits, f"-1e{digits}", "0" * (5 * digits + 1)):
        with pytest.raises(InputError, match=r"more than|longer than"):
            parse_number(text, digits)


def test_the_limits_on_sizes_are_those_of_the_format():
    check_sizes([F(1, 10**500 - 1), F(1, 10**500 - 2), F(1 - 10**500)])
    for value in (F(-(10**500)), F(1, 10**500)):
        with pytest.raises(InputError, match="500 digits"):
            check_sizes([value])
    with pytest.raises(InputError, match="1000 digits"):
        check_sizes([F(1, 10**500 - 1), F(1, 10**500 - 2), F(1, 10**500 - 3)])


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        ("1e-6", 17, "0.000001"),
        ("1e-7", 17, "1e-7"),
        ("1e20", 1, "100000000000000000000"),
        ("1e21", 1, "1e+21"),
        ("1e21", 30, "1000000000000000000000"),
    ],
)
def test_only_very_small_and_very_large_numbers_get_an_exponent(value, digits, text):
    assert decimal_text(F(value), digits) == text


def test_a_number_beyond_the_default_range_of_decimal_is_printed(monkeypatch):
    """That range ends at a million digits, which a leaf's products can pass. A narrower one is quicker to pass."""
    monkeypatch.setattr(decimal.DefaultContext, "Emax", 99)
    assert decimal_text(F(-(10**200) - 1), 2) == "-1.1e+200"


@pytest.mark.parametrize(
    ("value", "down", "up"),
    [
        (F(10**20 + 1), "100000000000000000001", "100000000000000000001"),
        (F("-0.00123456789012345"), "-0.00123456789012345", "-0.00123456789012345"),
        (F("0.1234567890123456"), "0.123456789012", "0.123456789013"),
        (F(10**60 + 1), "1.00000000000e+60", "1.00000000001e+60"),
        (F(1, 3), "0.333333333333", "0.333333333334"),
        (F(1, 2) - 10**20 + 8, "-99999999999999999992", "-99999999999999999991"),
        (-F(1, 2) - 10**20, "-100000000001000000000", "-100000000000000000000"),
    ],
)
def test_a_short_text_keeps_whole_digits_and_rounds_to_the_side_that_is_asked_for(value, down, up):
    assert (short_text(value), short_text(value, up=True)) == (down, up)


def test_the_callers_decimal_settings_change_nothing(monkeypatch):
    values = F(1, 3), F(-(10**400), 7), F(1, 7 * 10**400), F(5, 10**30)

    def texts():
        shown = [text(value) for value in values for text in (decimal_text, exact_text, safe_text, short_text)]
        proof = Path(__file__).parents[2] / "proofs" / "accepted" / "rounded-ends.json"
        return shown, list(map(parse_number, shown)), _fitted(F(10**30, 3), 10, up=True), check(proof)

    expected = texts()
    with decimal.localcontext() as current:
        for context in current, decimal.DefaultContext:
            for name, setting in {"prec": 1, "Emin": 0, "Emax": 0, "clamp": 1, "capitals": 0}.items():
                monkeypatch.setattr(context, name, setting)
            for signal in list(context.traps):
                monkeypatch.setitem(context.traps, signal, True)
        assert texts() == expected


def test_a_ratio_keeps_its_sign():
    assert (exact_text(F(-2, 3)), exact_text(F(2, 3))) == ("-2/3", "2/3")
