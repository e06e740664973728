"""Recognising formats, the user's choices, files as people save them, and damaged files."""

import bz2
import gzip
import lzma
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

from certlb.formats.detection import BINARY_FORMATS
from certlb.formats.files import text
from certlb.formats.reading import FORMATS, read_file
from certlb.problem.errors import InputError
from evidence.fuzz_readers import fuzz

SAMPLES = {
    "qap.dat": "qaplib",
    "bqp.sparse": "biqmac",
    "orlib.txt": "orlib",
    "cut_4.0": "rudy",
    "graph.clq": "dimacs",
    "nine.clq.b": "dimacs-binary",
    "box.in": "spar",
    "knapsack.txt": "qkp",
    "mixed.qplib": "qplib",
    "anneal.qubo": "qbsolv",
    "mixed.lp": "lp",
    "mixed.mps": "mps",
    "cubic.pip": "pip",
    "blend.nl": "nl",
    "clauses.cnf": "cnf",
    "weighted.wcnf": "wcnf",
    "glass.ising": "ising",
    "matrix.csv": "csv",
    "dense.npy": "npy",
    "sparse.mtx": "mtx",
    "mixed.json": "json",
    "offset.qs": "qs",
    "roads.edgelist": "edges",
    "products.opb": "opb",
    "entries.txt": "qubo-list",
    "spin.coo": "coo",
    "spin.bqm": "dimod",
    "sparse.npz": "npz",
    "sparse.mat": "mat",
}
TEXTS = [name for name, format in SAMPLES.items() if format not in BINARY_FORMATS]
LISTS = ("edges", "ising", "qubo-list", "coo")  # nothing in these says how long they are
COMMENT_MARKS = {
    "lp": "\\",
    "pip": "\\",
    "cnf": "c",
    "wcnf": "c",
    "mps": "*",
    "opb": "*",
    "dimacs": "c",
    "qbsolv": "c",
    "mtx": "%",
}
SAVED = {
    "utf-8 with a mark": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.encode("utf-16"),
    "utf-16 without a mark": lambda s: s.encode("utf-16-be"),
    "utf-32": lambda s: s.encode("utf-32"),
    "crlf": lambda s: s.replace("\n", "\r\n") + "\x1a",
    "cr": lambda s: s.replace("\n", "\r"),
    "tabs": lambda s: s.replace(" ", "\t"),
    "blanks": lambda s: "\n \n" + s.replace("\n", " \n\n  "),
    "no last line end": lambda s: s.rstrip(),
}


def options(name):
    needed = {"orlib": {"index": 2}, "dimacs": {"question": "clique"}, "qubo-list": {"format": "qubo-list"}}
    return needed.get(SAMPLES[name].removesuffix("-binary"), {})


def test_every_format_has_a_sample():
    assert sorted(SAMPLES.values()) == sorted(FORMATS)


@pytest.mark.parametrize("name", SAMPLES)
def test_recognised_packed_in_upper_case_and_without_a_name(samples, read, name):
    clean, content = read_file(samples / name, **options(name)), (samples / name).read_bytes()
    assert clean.format == SAMPLES[name]
    for suffix, module in (("gz", gzip), ("bz2", bz2), ("xz", lzma)):
        packed = module.compress(content[:9]) + module.compress(content[9:])
        assert read(f"{name}.{suffix}".upper(), packed, **options(name)) == clean
    if SAMPLES[name] not in ("pip", "ising"):
        assert read("unnamed", content, **options(name)).problem == clean.problem
    assert read("misnamed.lp", content, **options(name) | {"format": SAMPLES[name]}).problem == clean.problem


@pytest.mark.parametrize("name", TEXTS)
def test_as_people_save_it(samples, read, name):
    clean, content = read_file(samples / name, **options(name)).problem, (samples / name).read_text()
    for how, save in SAVED.items():
        if (name, how) != ("blend.nl", "no last line end"):  # which alone shows that its last number is whole
            assert read(name, save(content), **options(name)).problem == clean, how


@pytest.mark.parametrize("name", [name for name in TEXTS if SAMPLES[name] not in ("json", "opb", "nl")])
def test_titles_and_comments_in_a_legacy_code_page(samples, read, name):
    clean, lines = read_file(samples / name, **options(name)).problem, (samples / name).read_text().splitlines()
    comment = COMMENT_MARKS.get(SAMPLES[name], "#") + " geprüft, 3 × 3"
    content = "\n".join(["Données du 3 mai", *lines[:3], comment, *lines[3:], comment])
    assert read(name, content.encode("cp1252"), **options(name)).problem == clean


def test_the_second_byte_of_a_japanese_character_begins_no_comment(read):
    model = read("a.lp", "min\n 表 + 2 y\nend".encode("cp932")).problem
    assert (model.variables[0].name, model.linear) == ("表", {0: 1, 1: 2})


@pytest.mark.parametrize("name", [name for name in SAMPLES if SAMPLES[name] not in LISTS])
def test_a_file_cut_at_any_line_is_refused_or_whole(samples, read, name):
    clean, content = read_file(samples / name, **options(name)).problem, (samples / name).read_bytes()
    for cut in re.finditer(b"\n", content):
        with suppress(InputError):
            assert read(name, content[: cut.end()], **options(name)).problem == clean


@pytest.mark.parametrize(
    ("name", "stem"), [("g05_60.0", "g05_60.0"), ("C1.9.SPARSE.gz", "C1.9"), ("b.sparse.mc", "b"), ("G1.txt", "G1")]
)
def test_the_name_loses_only_the_marks_of_its_format(read, name, stem):
    assert read(name, "2 1\n1 2 1").problem.name == stem


@pytest.mark.parametrize(
    ("name", "content", "format"),
    [
        ("a", "2 1\n1 2 1", "rudy"),
        ("a", "2 2\n1 1 1\n1 2 1", "biqmac"),
        ("a.sparse", "2 1\n1 2 1", "biqmac"),
        ("a.sparse.mc", "2 1\n1 2 1", "rudy"),
        ("a.dat", "4 2\n1 2 1\n3 4 1", "rudy"),
        ("a.txt", "1 2 3\n4 5 6\n7 8 9", "csv"),
    ],
)
def test_look_alikes(read, name, content, format):
    assert read(name, content).format == format


@pytest.mark.parametrize("content", ["3 2\n1 1 1\n3 2 1", "1\n2\n3", "some words", "3\n1 2 3 4 5"])
def test_an_unsettled_format_names_the_flag(refusal, content):
    assert "--format" in refusal("a", content)


def test_another_sense_keeps_the_coefficients(samples):
    clean, turned = (read_file(samples / "mixed.lp", sense=sense) for sense in (None, "min"))
    assert turned.problem == replace(clean.problem, sense="min") != clean.problem
    assert turned.problem.name == "mixed" and "--sense" in turned.notes[-1]


@pytest.mark.parametrize(
    ("name", "choice", "message"),
    [
        ("qap.dat", {"format": "xml"}, "--format must be one of qaplib"),
        ("qap.dat", {"sense": "up"}, "--sense must be one of min, max"),
        ("qap.dat", {"index": 1}, "--index is for OR-Library"),
        ("cut_4.0", {"question": "clique"}, "--question is for DIMACS"),
        ("orlib.txt", {"index": 0}, "--index must be from 1 to 2"),
        ("orlib.txt", {"index": 3}, "--index must be from 1 to 2"),
        ("absent", {}, "absent: cannot read the file"),
        (".", {}, "cannot read the file"),
    ],
)
def test_wrong_choices(samples, name, choice, message):
    with pytest.raises(InputError, match=message):
        read_file(samples / name, **choice)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        (b"1\n2\0 3 4 5", "line 2: a NUL byte"),
        ("1\n2\n3".encode("utf-16")[:-1], "the file is damaged"),
        (gzip.compress(b"1\n2\n3")[:-3], "gzip data is damaged"),
        (b"PK\x03\x04", "a zip archive or a spreadsheet"),
        (b'{"format_version": 1}', "this is a certificate"),
    ],
    ids=range(7),
)
def test_unreadable_files(refusal, content, message):
    assert message in refusal("a.dat", content)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_bombs_and_damaged_streams_are_refused(refusal, module):
    assert "unpacks to more than" in refusal("a.dat", module.compress(b"0 " * 2**17) * 200)
    whole = module.compress(b"1 2\n2 3\n")
    for rest in (whole[:-3], b"more", whole[:1] + b"?" + whole[2:]):
        assert "damaged or cut short" in refusal("a.edgelist", whole + rest)
    assert "compressed twice" in refusal("a.dat", module.compress(whole))


def test_a_file_over_the_limit_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 4)
    assert "larger than 4 bytes" in refusal("a.dat", "1\n2\n3")


def test_read_text(write):
    assert text.read_text(write("a.csv.gz", gzip.compress("é;1\r\n".encode("utf-16")))) == "é;1\n"
    with pytest.raises(InputError, match=r"a\.csv: the file is empty"):
        text.read_text(write("a.csv", ""))


def test_only_refusals_come_out_of_damaged_files(tmp_path):
    outcomes, failures = fuzz(3000, 0, tmp_path)
    assert not failures
    assert min(outcomes["read"], outcomes["refused"]) > 300


def test_the_manual_names_every_format_and_its_example_reads(read):
    manual = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    assert [format for format in FORMATS if f"| `{format}` |" not in manual] == []
    model = read("a.json", re.search(r"```json\n(.*?)```", manual, re.S)[1]).problem
    assert model.value((1, 0, 2)) == 3 + 1 - 2
