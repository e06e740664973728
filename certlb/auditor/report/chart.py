"""A claim drawn against the proven interval, as a small SVG for the page."""

from collections.abc import Sequence
from fractions import Fraction

from certlb.auditor.verdicts import Proven

WIDTH, EDGE = 240, 8  # of a chart, in pixels
LEFT, MIDDLE, RIGHT = 70, 120, 170  # where the proven interval is drawn


def charts(proven: Proven, values: Sequence[Fraction]) -> list[str]:
    """One for each claim about a problem, all on one linear scale."""
    extremes = (min(values), max(values))
    return [_chart(proven, value, extremes) for value in values]


def _chart(proven: Proven, value: Fraction, extremes: Sequence[Fraction]) -> str:
    lower, upper = (proven.bound, proven.best) if proven.sense == "min" else (-proven.best, -proven.bound)
    ends = [end for end in (lower, upper) if isinstance(end, Fraction)]
    if not ends:
        return ""
    if ends[0] < ends[-1]:
        start, stop, scale = LEFT, RIGHT, (RIGHT - LEFT) / (ends[-1] - ends[0])
    else:
        reach = Fraction(max(abs(extreme - ends[0]) for extreme in extremes) or 1)
        start, stop, scale = MIDDLE, MIDDLE, (MIDDLE - 3 * EDGE) / reach
    x = start + (value - ends[0]) * scale
    if not ends[0] <= value <= ends[-1]:  # however little it misses by, that must show
        x = min(x, Fraction(start - EDGE)) if value < ends[0] else max(x, Fraction(stop + EDGE))
    left, right = start if lower in ends else 0, stop if upper in ends else WIDTH
    shapes = [
        f'<line class="axis" x1="0" x2="{WIDTH}" y1="12" y2="12"/>',
        f'<rect class="band{" open" * (len(ends) < 2)}" x="{left}" y="5" width="{right - left}" height="14"/>',
        *(f'<line class="end" x1="{end}" x2="{end}" y1="1" y2="23"/>' for end in sorted({start, stop})),
    ]
    if EDGE <= x <= WIDTH - EDGE:
        shapes.append(f'<circle class="mark" cx="{float(x):.1f}" cy="12" r="5.5"/>')
    else:
        tip, base = (0, 12) if x < EDGE else (WIDTH, WIDTH - 12)
        shapes.append(f'<path class="mark" d="M{tip} 12L{base} 5V19Z"/>')
    place = "below" if value < lower else "above" if value > upper else "within"
    name = f"<title>The claim lies {place} the proven interval</title>"
    return f'<svg role="img" width="{WIDTH}" height="24">{name}{"".join(shapes)}</svg>'
