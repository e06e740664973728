"""The text of a table, in which a row may have been pasted from a file in another encoding."""

import codecs
import re

from certlb.formats.files.text import Source

_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8, as "surrogateescape" keeps it
_SOUND = re.compile("[^\0-\x7f\udc80-\udcff]")  # a character of several bytes
LINES_NAMED = 5  # in a warning, at most


def decode(data: bytes) -> tuple[str, list[str]]:
    """The text, and a warning if its encoding had to be guessed."""
    text = "" if b"\0" in data else data.decode(errors="surrogateescape")  # UTF-16 and what is not text have NULs
    lines = re.split("\r\n|\r|\n", text)
    numbers = [str(number) for number, line in enumerate(lines, 1) if _STRAY.search(line)]
    if not numbers:
        return Source(data).text, []
    where = f"line{'s' * (len(numbers) > 1)} {', '.join(numbers[:LINES_NAMED])}{', ...' * (len(numbers) > LINES_NAMED)}"
    has_sound_line = any(_SOUND.search(line) and not _STRAY.search(line) for line in lines)
    if data.startswith(codecs.BOM_UTF8) or has_sound_line or len(_SOUND.findall(text)) >= len(_STRAY.findall(text)):
        mended = _STRAY.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)
        return Source(mended.encode()).text, [f"{where}: bytes that are not UTF-8 are read as Windows-1252"]
    source = Source(data)
    advice = "that is a guess, which saving the table as UTF-8 settles"
    return source.text, [f"{where}: {note}; {advice}" for note in source.notes]
