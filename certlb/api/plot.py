"""A picture of a solve: the bound and the best value over time, the gap between them, and any steps taken on g(y)."""

import hashlib
import io
import math
import os
import zlib
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from certlb.api.timeline import Curve, Scale, Solve, Timeline
from certlb.certificate.files import FOREIGN, Output, check_writable, write
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.errors import InputError, printable
from certlb.problem.numbers import decimal_text, short_text
from certlb.solver.run.result import Progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")
BOUND, ESTIMATE, SOLUTION, FAINT = "#0072b2", "#d98200", "#009e73", "#666666"
LETTERS = 100  # of a phase's name that would fill the time axis
ZOOM = 4  # times the typical gap: how far from the end's values the objective's axis reaches at most
DECADES = 9  # that the gap's axis shows at most
LARGEST = 2**26  # bytes, beyond which a file is no plot of certlb's
PNG_END = 12  # bytes


def check_plot(path: str | os.PathLike[str], *inputs: object) -> None:
    """InputError if `draw` would fail."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"the name of a plot must end in {', '.join(SUFFIXES)}: {printable(os.fspath(path), 400)}")
    check_writable(path, *inputs)
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError:
        raise InputError("a plot needs matplotlib: pip install matplotlib") from None


def draw(result: Solve, path: str | os.PathLike[str], *, overwrite: bool = False) -> Output:
    """An earlier plot of the same problem is no loss, unless it has been edited."""
    check_plot(path)
    kind, problem, picture = Path(path).suffix.lower()[1:], fingerprint(result.certificate.problem), io.BytesIO()
    figure(result).savefig(picture, format=kind, dpi=110)
    body = picture.getvalue()[: -PNG_END if kind == "png" else None]
    seal = _seal(body, kind, problem)

    def loss(old: Path) -> str | None:
        content = old.read_bytes() if old.stat().st_size < LARGEST else b""
        return None if content.endswith(_seal(content[: -len(seal)], kind, problem)) else FOREIGN

    return write(path, body + seal, loss, overwrite=overwrite)


def _seal(body: bytes, kind: str, problem: str) -> bytes:
    """The end of a plot's file: a comment with a digest of the problem and of all that comes before."""
    mark = b"certlb " + hashlib.sha256(problem.encode() + body).hexdigest().encode()
    if kind != "png":
        return (b"<!-- %s -->\n" if kind == "svg" else b"%%%s\n") % mark
    chunks = (b"tEXtComment\0" + mark, b"IEND")
    return b"".join((len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks)


def figure(result: Solve) -> "Figure":
    """Only the panels that have something to show."""
    from matplotlib.figure import Figure

    timeline = Timeline.of(result)
    gaps, bracketing = timeline.gaps(), _last_bracketing(result.history)
    over_time = ["phases", "objective", *["gap"] * any(gaps)]
    picture = Figure(figsize=(12 if bracketing else 8.5, 6 if any(gaps) else 4), layout="constrained")
    picture.suptitle(_title(result), parse_math=False)
    panels = picture.subplot_mosaic(
        [[name, *["g"] * bool(bracketing)] for name in over_time],
        height_ratios=(1, 9, 7)[: len(over_time)],
        width_ratios=(2, 1) if bracketing else None,
    )
    _draw_objective(panels["objective"], timeline)
    if any(gaps):
        _draw_gaps(panels["gap"], timeline, *gaps)
    _draw_phases([panels[name] for name in over_time], timeline)
    if bracketing:
        _draw_g(panels["g"], bracketing, timeline.scale)
    for axes in panels.values():
        axes.spines[["top", "right"]].set_visible(False)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False, fontsize="small")
    return picture


def _title(result: Solve) -> str:
    problem = result.certificate.problem
    title = f"{printable(problem.name, 30)} ({problem.describe()})" if problem.name else problem.describe()
    if not isinstance(result.bound, Fraction):
        return f"{title}: {result.certificate.bound or 'no bound'}"
    up = problem.sense == "max"
    title += f"\ncertified {'upper' if up else 'lower'} bound {short_text(result.bound, up=up)}"
    return title if result.best_value is None else f"{title}, best value {short_text(result.best_value, up=not up)}"


def _step(axes: "Axes", curve: Curve, colour: str, label: str, style: str = "-") -> None:
    if curve:
        axes.step(*zip(*curve, strict=True), style, where="post", color=colour, label=label, marker="o", markevery=[-1])


def _draw_objective(axes: "Axes", timeline: Timeline) -> None:
    """On a linear axis, which early values that are far off may leave."""
    bound, best = timeline.curve("bound"), timeline.curve("best")
    _step(axes, best, SOLUTION, "best solution")
    _step(axes, bound, BOUND, "lower bound" if timeline.sign > 0 else "upper bound")
    if count := min(len(bound), len(best)):
        seconds, heights = zip(*bound[-count:], strict=True)
        axes.fill_between(seconds, heights, [y for _, y in best[-count:]], step="post", color=BOUND, alpha=0.12, lw=0)
    if curves := [curve for curve in (bound, best) if curve]:
        low, high = min(curve[-1][1] for curve in curves), max(curve[-1][1] for curve in curves)
        heights = tuple(y for curve in curves for _, y in curve)
        distances = sorted({distance for y in heights if (distance := max(y - low, high - y)) > 0})
        reach = ZOOM * distances[len(distances) * 2 // 3] if distances else 0
        reach = max(reach, high - low)  # so that both ends are on the scale
        low, high = max(min(heights), high - reach), min(max(heights), low + reach)
        if low < high:
            axes.set_ylim(low - (high - low) / 12, high + (high - low) / 12)
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "no solution, and no finite bound", transform=axes.transAxes, ha="center", color=FAINT)
    axes.ticklabel_format(axis="y", scilimits=(-4, 10), useOffset=False)
    axes.set_ylabel(f"objective{timeline.scale.label}")


def _draw_gaps(axes: "Axes", timeline: Timeline, to_best: Curve, to_estimate: Curve) -> None:
    """On a logarithmic axis, at whose foot lies a gap that is closed."""
    heights = [gap for _, gap in to_best + to_estimate]
    top = max(heights)
    foot = max(min(gap for gap in heights if gap > 0), top / 10**DECADES) / 4
    _step(axes, [(t, max(gap, foot)) for t, gap in to_best], "black", "from the bound to the best solution")
    to_estimate = [(t, max(gap, foot)) for t, gap in to_estimate]
    _step(axes, to_estimate, ESTIMATE, "from the bound to the relaxation's estimated value", "--")
    if to_best:
        seconds, gap = to_best[-1]
        text = decimal_text(Fraction(str(gap)), 3, up=True) + "%" * timeline.is_relative if gap > 0 else "closed"
        axes.annotate(text, (seconds, max(gap, foot)), xytext=(7, 0), textcoords="offset points", va="center")
    axes.set(yscale="log", ylim=(foot / 1.5, 3 * top), ylabel="gap" if timeline.is_relative else "absolute gap")
    axes.yaxis.set_major_formatter("{x:g}" + "%" * timeline.is_relative)
    axes.tick_params(axis="y", which="minor", left=False, labelleft=False)
    axes.grid(axis="y", color="#e6e6e6")


def _draw_phases(panels: Sequence["Axes"], timeline: Timeline) -> None:
    """A band for each phase through the panels. The first names them, in a key where a band is too narrow."""
    from matplotlib import colormaps
    from matplotlib.patches import Patch
    from matplotlib.ticker import LogLocator

    strip, spans = panels[0], timeline.phases()
    names = list(dict.fromkeys(name for name, _, _ in spans))
    palette = [colormaps["Set3"](k) for k in (0, 5, 2, 6, 3, 4, 11, 7, 9, 8, 10, 1)]
    colours = {name: palette[k % len(palette)] for k, name in enumerate(names)}
    start, end = (spans[0][1], spans[-1][2]) if spans else (0.0, 0.0)

    def named(logarithmic: bool) -> list[tuple[str, float]]:
        """The phases whose name fits into their band, each with the band's middle."""
        place = math.log if logarithmic else float
        width = place(end) - place(start)
        roomy = [(name, a, b) for name, a, b in spans if (place(b) - place(a)) * LETTERS > (len(name) + 1) * width]
        return [(name, math.sqrt(a * b) if logarithmic else (a + b) / 2) for name, a, b in roomy]

    logarithmic = end > 20 * start > 0 and len(dict(named(True))) > len(dict(named(False)))
    for name, middle in (labels := named(logarithmic)):
        strip.text(middle, 0.45, name, ha="center", va="center", fontsize="small")
    if unnamed := [Patch(color=colours[name], label=name) for name in names if name not in dict(labels)]:
        strip.legend(handles=unnamed, loc=(0, 1), ncols=7, frameon=False, fontsize="small", handlelength=1)
    for axes in panels:
        for name, a, b in spans:
            axes.axvspan(a, b, color=colours[name], alpha=1 if axes is strip else 0.15, lw=0, zorder=0)
        if axes is not panels[-1]:
            axes.sharex(panels[-1])
            axes.tick_params(axis="x", which="both", labelbottom=False)
    strip.set_axis_off()
    panels[-1].set(xscale="log" if logarithmic else "linear", xlabel="seconds")
    if logarithmic:
        panels[-1].xaxis.set_major_locator(LogLocator(subs=(1, 3), numticks=30))
    panels[-1].xaxis.set_major_formatter("{x:g}")
    panels[-1].xaxis.set_minor_formatter("")
    panels[-1].margins(x=0.015)


def _last_bracketing(history: Sequence[Progress]) -> list[Progress]:
    """The evaluations of g in the last one alone, since g changes when cuts are added. Two show no curve."""
    runs = [[moment for moment in run if moment.point] for _, run in groupby(history, lambda p: p.phase)]
    return next((run for run in reversed(runs) if len(run) > 2), [])


def _draw_g(axes: "Axes", run: Sequence[Progress], scale: Scale) -> None:
    points = [(scale(p.point[0]), float(p.point[1] / scale.unit)) for p in run if p.point]
    axes.plot(*zip(*_lower_hull(points), strict=True), color=BOUND)
    axes.plot(*zip(*points, strict=True), "o", color=BOUND, markersize=5, zorder=3, label="g(y), as evaluated")
    for k, ((y, g), (next_y, next_g)) in enumerate(pairwise(points)):
        label = None if k else f"{run[0].phase} steps"
        axes.plot([y, next_y, next_y], [g, 0, next_g], "--", color=ESTIMATE, linewidth=1, label=label)
    axes.axhline(0, color=FAINT, linewidth=0.5)
    width = max(points)[0] - min(points)[0]
    labelled: list[float] = []
    for k, (y, g) in enumerate(points, 1):
        if all(abs(y - other) > width / 25 for other in labelled):
            labelled.append(y)
            axes.annotate(str(k), (y, g), xytext=(-4, 7), textcoords="offset points", fontsize="small")
    axes.margins(y=0.1)
    axes.locator_params(axis="x", nbins=4)
    axes.set(xlabel=f"y{scale.label}", ylabel="g(y), which leaves 0 at the relaxation's value")


def _lower_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """g is convex and an evaluation can only overestimate it, so this is the best picture of it."""
    hull: list[tuple[float, float]] = []
    for y, g in sorted(points):
        while len(hull) > 1:
            (y0, g0), (y1, g1) = hull[-2:]
            if (g1 - g0) * (y - y0) < (g - g0) * (y1 - y0):
                break
            hull.pop()
        hull.append((y, g))
    return hull
