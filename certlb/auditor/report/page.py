"""A report as one HTML page, which loads nothing and runs nothing."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence

from certlb import __version__
from certlb.auditor.report.chart import WIDTH, charts
from certlb.auditor.report.records import Account, Report, Row, interval
from certlb.problem.errors import printable
from certlb.solutions.gaps import gap_text

STYLE = """
:root { --ink: #1c2430; --soft: #566070; --line: #dde1e7; --band: #a9c3e3; }
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: #fff; max-width: 1150px;
  margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere; print-color-adjust: exact; }
h1 { font-size: 1.6em; margin: 0 0 .5em; } h2 { font-size: 1.2em; margin: 1.8em 0 .4em; }
h3 { font-size: 1.05em; margin: 1.8em 0 .1em; break-after: avoid; } p { margin: .3em 0; } a { color: #1a56a0; }
small, .soft { color: var(--soft); font-size: .87em; } small, td code { display: block; }
code { font: .78em/1.4 ui-monospace, monospace; color: var(--soft); user-select: all; }
code span { display: inline-block; }
table { border-collapse: collapse; width: 100%; } .claims { table-layout: fixed; }
.overview { overflow-x: auto; margin: 1em 0 .6em; white-space: nowrap; font-variant-numeric: tabular-nums; }
.overview td { font-size: .9em; } .overview td, .overview th { padding-right: 14px; } .number { text-align: right; }
th { text-align: left; font-size: .8em; font-weight: 600; color: var(--soft); }
th, td { padding: .35em .7em .35em 0; vertical-align: top; border-bottom: 1px solid var(--line); }
tr { break-inside: avoid; } tr:target { background: #fff8e0; } b { font-variant-numeric: tabular-nums; }
.confirmed { --tone: #17693a; } .refuted { --tone: #b3261e; } .rounding { --tone: #8a5300; }
.undecided { --tone: #4a5568; } .error { --tone: #6b3fa0; }
.tag { display: inline-block; padding: .05em .55em; border-radius: .3em; font-size: .87em; font-weight: 600;
  color: #fff; background: var(--tone); }
.counts .tag { font-size: 1em; margin: 0 .3em .3em 0; } .alert { border-left: 4px solid #8a5300; padding-left: .7em; }
svg { display: block; } .axis { stroke: #b9c0ca; } .band { fill: var(--band); }
.end { stroke: #24508a; stroke-width: 2; }
.open { opacity: .45; } .mark { fill: var(--tone); stroke: #fff; }
.guess { color: #8a5300; }
@media screen and (max-width: 860px) {
  body { margin: 1em auto; } ul { padding-left: 1.2em; } thead { display: none; }
  .claims, .claims tbody, .claims td { display: block; } .claims td { padding: 0; border: 0; }
  .claims tr { display: grid; gap: .35em; padding: .6em 0; border-top: 1px solid var(--line); }
}
@media print { body { margin: 0; font-size: 11px; } .overview { white-space: normal; } }
"""
GUIDE = """
<h2>How to read this</h2>
<p>A claim is <b>confirmed</b> if a certificate or a feasible solution proves it, and <b>refuted</b> if one contradicts
it. One that fails by no more than half a unit of its last printed digit is <b>refuted within rounding</b>: the number
before rounding may have been right. <b>Undecided</b> says nothing against a claim: the evidence falls short, or a
file may have been meant otherwise than it was read. All comparisons are exact.</p>
<p>In a chart the blue band is the interval in which the optimum is proven to lie; it is pale where it has no end, and
a single line if the optimum is known. The dot is the claim, set clear of an end that it lies beyond, and an arrow is a
claim off the scale. Each command re-checks its row's evidence, from the folder in which the audit was run,
or else from the one above this page's. An instance that lay elsewhere is named without its folder.</p>
"""


def framed(title: str, account: Account, limits: Mapping[str, float], parts: Iterable[str]) -> str:
    """The page around its parts. `limits` are seconds, by what they are for."""
    limit = ", ".join(f"{seconds:g} s {scope}" for scope, seconds in limits.items() if seconds < math.inf) or "none"
    made = f"Made by certlb {__version__} on {account.date:%Y-%m-%d at %H:%M} UTC."
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">",
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{text(title)}</title><style>{STYLE}</style></head><body><h1>{text(title)}</h1>",
        f'<p class="soft">{made} Time limit: {limit}.</p>',
        *(f'<p class="alert">{text(alert)}</p>' for alert in (*account.alerts(), *account.warnings)),
        *parts,
        "</body></html>\n",
    ]
    return "\n".join(lines)


def as_page(report: Report) -> str:
    groups: dict[tuple[str, str], list[tuple[int, Row]]] = {}
    for number, row in enumerate(report.rows):
        if row.evidence:
            groups.setdefault((row.entry.file, row.evidence.fingerprint), []).append((number, row))
    tags = "".join(_tag(label, f"{count} {label}") for label, count in report.counts.items() if count)
    parts = [f'<p class="counts">{tags}</p>', report.overview().html(), _findings(report.rows), GUIDE]
    parts += ["<h2>All claims</h2>" * bool(groups), *map(_section, groups.values())]
    title = f"Audit of {report.title}" if report.title else "Audit"
    return framed(title, report, {"for each problem": report.time_limit}, parts)


def text(words: str) -> str:
    return html.escape(printable(" ".join(words.split()), 4000))


def listed(heading: str, items: Sequence[str]) -> str:
    return f"<h2>{heading}</h2><ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>" if items else ""


def _capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def _class(label: str) -> str:
    return label.split()[-1]


def _tag(label: str, words: str) -> str:
    return f'<span class="tag {_class(label)}">{words}</span>'


def _claim(row: Row) -> str:
    record = row.record()
    return f"{record['kind'].replace('_', ' ')} <b>{text(record['value'])}</b>"


def _guess(row: Row) -> str:
    return f'<small class="guess">guessed: {text(row.guessed)}</small>' if row.guessed else ""


def _findings(rows: Sequence[Row]) -> str:
    """What a reader looks for first: the refuted claims, and the rows that could not be audited."""
    lists: dict[str, list[str]] = {"Refuted": [], "Refuted within rounding": [], "Not audited": []}
    for number, row in enumerate(rows):
        file = text(row.shown(row.entry.file))
        source = f' <span class="soft">({text(row.source)})</span>' * bool(row.source)
        if row.judgement is None:
            place = text(_capital(row.entry.place)) + f" ({file})" * bool(file)
            lists["Not audited"].append(f"{place}: {text(row.shown(row.entry.error or ''))}.{source}")
        elif row.judgement.verdict == "refuted":
            claim = f'<a href="#claim-{number}">{file}</a>, {_claim(row)}'
            reason = text(row.judgement.reason)
            lists[row.label.capitalize()].append(f"{claim}: {reason}.{source}{_guess(row)}")
    return "".join(listed(*each) for each in lists.items())


def _section(rows: Sequence[tuple[int, Row]]) -> str:
    first = rows[0][1]
    evidence = first.evidence
    assert evidence is not None
    proven = interval(first).replace("inf)", "∞)").replace("(-inf", "(-∞")
    proven = f"The optimum lies in <b>{proven}</b>"
    if (shown := evidence.proven.shortened()).bound == shown.best:
        proven = f"The optimum is <b>{shown.best_text}</b>" if evidence.solution else "There is no solution"
    elif gap := gap_text(*evidence.proven.in_own_sense):
        proven += f", a gap of {gap}"
    proven += ", as the file was read" * any(row.doubts for _, row in rows)
    aim = "minimised" if evidence.proven.sense == "min" else "maximised"
    about = [f"{evidence.problem.describe()}, {aim}", *first.reading_notes]
    about += [f"fingerprint {evidence.fingerprint[:16]}", *evidence.notes]
    values = [row.entry.claim.figure.value for _, row in rows if row.entry.claim]
    lines = []
    for (number, row), chart in zip(rows, charts(evidence.proven, values), strict=True):
        record = row.record()
        where = "; ".join(filter(None, (row.source, row.entry.place, row.entry.heading)))
        remarks = "".join(f"<small>{text(each)}</small>" for each in (record["estimate"], *row.remarks) if each)
        words = html.escape(printable(record["command"] or "", 4000)).split(" ")  # which stay whole on a line
        command = f"<code>{' '.join(f'<span>{word}</span>' for word in words)}</code>" if record["command"] else ""
        reason = _capital(record["reason"])
        lines.append(
            f'<tr id="claim-{number}" class="{_class(row.label)}"><td>{_claim(row)}<small>{text(where)}</small></td>'
            f"<td>{_tag(row.label, row.label)}{_guess(row)}</td><td>{chart}</td>"
            f"<td>{text(reason)}.{remarks}{command}</td></tr>"
        )
    return (
        f"<h3>{text(first.shown(first.entry.file))}</h3><p>{proven}.</p>"
        f'<p class="soft">{text("; ".join(map(first.shown, about)))}</p>'
        '<table class="claims"><thead><tr><th style="width:23%">Claim</th><th style="width:7.5rem">Verdict</th>'
        f'<th style="width:{WIDTH}px">Claim and proven interval</th><th>Evidence</th></tr></thead>\n'
        + "\n".join(lines)
        + "</table>"
    )
