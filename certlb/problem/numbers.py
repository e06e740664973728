"""Exact numbers: reading them as typed, and printing them exactly or toward a chosen side."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from certlb.problem.errors import InputError, printable

DATA_DIGITS = 500  # of the numerator, and of the denominator, of a number in a problem
PROOF_DIGITS = 4000  # the same for a number in a proof, which may be a product of several
COMMON_DIGITS = 1000  # of the common denominator of a problem's numbers
REPORT_DIGITS = 12  # significant ones, of a number that is shown to people
_LONGEST_IN_FULL = 15  # characters of a decimal that is shown unrounded
_LONGEST_WHOLE = 60  # likewise of an integer

ZERO, ONE = Fraction(0), Fraction(1)

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_RATIO = re.compile(r"([+-]?[0-9]+)/(0*[1-9][0-9]*)")
DATA_LIMIT, _COMMON_LIMIT = 10**DATA_DIGITS, 10**COMMON_DIGITS


def parse_number(text: str, digits: int = DATA_DIGITS) -> Fraction:
    """The exact value of a decimal (`-1.5e3`) or a ratio (`1/3`); InputError for any other text."""
    if len(text) > 5 * digits:
        raise InputError(f"the number '{printable(text, 20)}' is longer than {5 * digits} characters")
    if _DECIMAL.fullmatch(text):
        if len(text) < 19 and text.lstrip("+-").isdigit():
            return Fraction(int(text))
        value = Fraction(Decimal(text))
    elif ratio := _RATIO.fullmatch(text):
        value = Fraction(int(Decimal(ratio[1])), int(Decimal(ratio[2])))
    else:
        raise InputError(f"'{printable(text, 30)}' is not a finite number within range")
    if max(abs(value.numerator), value.denominator) >= (DATA_LIMIT if digits == DATA_DIGITS else 10**digits):
        raise InputError(f"the number '{printable(text, 30)}' needs more than {digits} digits")
    return value


def check_sizes(values: Iterable[Fraction]) -> None:
    """InputError unless the numbers are exact and small enough, singly and together, for arithmetic to stay quick."""
    common, checked = 1, ZERO
    for value in values:
        if value is checked:
            continue
        checked = value
        if type(getattr(value, "numerator", None)) is not int or type(value.denominator) is not int:
            raise InputError(f"{value!r} is not exact: use an int, or a Fraction of two ints")  # NumPy's overflow
        if abs(value.numerator) >= DATA_LIMIT or value.denominator >= DATA_LIMIT:
            raise InputError(f"a number needs more than {DATA_DIGITS} digits")
        if common % value.denominator:
            common = math.lcm(common, value.denominator)
            if common >= _COMMON_LIMIT:
                raise InputError(f"the numbers' common denominator has more than {COMMON_DIGITS} digits")


def exact_text(value: Fraction) -> str:
    """Text that `parse_number` reads back as `value`: a decimal where one exists, else a ratio."""
    if value.denominator == 1:
        return str(Decimal(value.numerator))
    places = value.denominator.bit_length()
    if pow(10, places, value.denominator):
        return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"
    return decimal_text(value, places + value.numerator.bit_length())


def decimal_context(digits: int, rounding: str) -> Context:
    """One that takes nothing from `decimal.DefaultContext`, which the caller's program may have changed."""
    return Context(digits, rounding, MIN_EMIN, MAX_EMAX, capitals=1, clamp=0, flags=[], traps=[])


def decimal_text(value: Fraction, digits: int = 17, *, up: bool = False) -> str:
    """A decimal of at most `digits` significant digits that is ≤ `value`, or ≥ it if `up`."""
    context = decimal_context(digits, ROUND_CEILING if up else ROUND_FLOOR)
    rounded = context.divide(Decimal(value.numerator), Decimal(value.denominator))
    return format(rounded, "f" if -7 < rounded.adjusted() < max(digits, 21) else "e")


def safe_text(value: Fraction, *, up: bool = False) -> str:
    """`value` as a decimal: exact where one exists, else rounded down, or up if `up`."""
    text = exact_text(value)
    if "/" not in text:
        return text
    return exact_text(Fraction(Decimal(decimal_text(value, 30 + value.numerator.bit_length() // 3, up=up))))


def short_text(value: Fraction, *, up: bool = False) -> str:
    """`value` for people: in full if it is short, else in few digits, rounded down, or up if `up`."""
    text = exact_text(value)
    if "/" not in text and len(text.lstrip("-0.")) <= (_LONGEST_WHOLE if value.denominator == 1 else _LONGEST_IN_FULL):
        return text
    return decimal_text(value, max(REPORT_DIGITS, len(str(abs(int(value)))) if abs(value) < 10**20 else 0), up=up)


def total(values: Iterable[Fraction]) -> Fraction:
    """Their sum. Adding the numerators of each denominator is many times quicker than adding fractions."""
    numerators: defaultdict[int, int] = defaultdict(int)
    for value in values:
        numerator, denominator = value.as_integer_ratio()
        numerators[denominator] += numerator
    return sum((Fraction(numerator, denominator) for denominator, numerator in numerators.items()), ZERO)


def gcd(values: Iterable[Fraction]) -> Fraction:
    """The largest number of which all values are integer multiples; 0 if they are all 0."""
    numerator, denominator = 0, 1
    for p, q in {value.as_integer_ratio() for value in values}:
        numerator, denominator = math.gcd(numerator, p), math.lcm(denominator, q)
    return Fraction(numerator, denominator)


def binary_exponent(value: Fraction) -> int:
    """An e with |value| < 2^e, at most one more than the least such e unless `value` is 0."""
    numerator, denominator = value.as_integer_ratio()
    return numerator.bit_length() - denominator.bit_length() + 1


def scaled_floor(value: Fraction, exponent: int) -> int:
    """⌊value / 2^exponent⌋."""
    numerator, denominator = value.as_integer_ratio()
    return numerator // (denominator << exponent) if exponent >= 0 else (numerator << -exponent) // denominator


def scaled_float(value: Fraction, exponent: int) -> float:
    """value / 2^exponent, rounded once."""
    numerator, denominator = value.as_integer_ratio()
    return numerator / (denominator << exponent) if exponent >= 0 else (numerator << -exponent) / denominator
