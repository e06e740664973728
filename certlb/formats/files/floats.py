"""What a binary floating-point number stands for."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np


def printed(value: float | np.floating[Any]) -> Fraction:
    """The decimal that Python prints for a finite float: the shortest that its type reads back as the same."""
    return Fraction(Decimal(float.__repr__(value) if isinstance(value, float) else np.format_float_scientific(value)))
