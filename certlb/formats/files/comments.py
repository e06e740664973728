"""Comments that carry meaning: those that a reader takes in, and a warning about the others."""

import re
from fractions import Fraction

from certlb.formats.files.scanner import at, exact, parsed_at, quoted
from certlb.formats.files.text import Source
from certlb.problem.model import Sense

_COMMENT = re.compile(r"(?:^[ \t]*+(?:\*|c\b)|(?<!\S)[#%!/]|\\).*", re.M)
_ADJUSTMENT = re.compile(
    r"(?:(?P<scale>scal(?:e|ed|ing))|offset|const(?:ant)?|shift)(?:[ _](?:term|factor|value|is|of|by))*+[\s:=\"']*+"
    r"(?P<number>[+-]?\.?[0-9][0-9.]*+)",
    re.I,
)
_SENSE = re.compile(r"(min|max)imi[sz]|sense[\s:=]++(min|max)", re.I)
_MOST_WARNINGS = 3


def stated(source: Source, label: str) -> tuple[int, str] | None:
    """The line and the word of a comment such as `# label = word`. `label` is a regular expression."""
    pattern = rf"^[ \t]*+[#*%c][ \t]*+{label}[ \t:=]++(\S*)"
    found = None
    for match in re.finditer(pattern, source.text, re.I | re.M):
        line = source.text.count("\n", 0, match.start()) + 1
        if found:
            raise at(line, f"{quoted(match[0].strip())} repeats the comment of line {found[0]}; keep one of them")
        found = line, match[1]
        source.understood[match.start()] = match.end()
    return found


def stated_number(source: Source, label: str) -> Fraction | None:
    found = stated(source, label)
    return None if found is None else parsed_at(found[0], exact, found[1])


def warn_of_comments(source: Source, unstated_sense: Sense | None) -> None:
    """Name the comments that speak of a constant or a factor, or of the opposite of a sense that no keyword gave."""
    warnings = 0
    for comment in _COMMENT.finditer(source.text):
        line_start = source.text.rfind("\n", 0, comment.start()) + 1
        unread = source.text[source.understood.get(line_start, comment.start()) : comment.end()]
        senses = {(first or second).lower() for first, second in _SENSE.findall(unread)}
        if any(map(_changes_the_value, _ADJUSTMENT.finditer(unread))):
            doubt = "if it gives a constant or a factor of the objective, the bound and all values are without it"
        elif unstated_sense and senses and unstated_sense not in senses:
            doubt = f"it speaks of the other sense, which --sense {senses.pop()} gives"
        else:
            continue
        source.warn(f"the comment {quoted(comment[0].strip())} is left out; {doubt}")
        if (warnings := warnings + 1) == _MOST_WARNINGS:
            return


def _changes_the_value(adjustment: re.Match[str]) -> bool:
    return not re.fullmatch(r"\+?1(?:\.0*)?" if adjustment["scale"] else r"[+-]?[0.]+", adjustment["number"])
