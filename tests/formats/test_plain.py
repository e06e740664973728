"""Reading and writing in bulk, against the same one number at a time."""

import json
import random
import re
from fractions import Fraction as F
from itertools import combinations

import numpy as np
import pytest

from certlb.formats.files import plain, strict_json
from certlb.formats.files.floats import printed, printed_ratios
from certlb.formats.files.source import Source
from certlb.formats.models.json_problem import decode_problem, encode_number, problem_text
from certlb.formats.reading import read_source
from certlb.problem.classes import MaxCut
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Variable

N = 16
WHOLE = ["1", "-7", "+3", "007", "0", "-0", "999999999999999999", "-999999999999999999"]
DECIMALS = [*WHOLE, "1.", "-0.05", "1.250", "1e3", "1E-99", "-2.5e+07", "9" * 18 + "." + "9" * 40]
ODD = ["1/3", ".5", "1,5", "1d3", "9223372036854775808", "1e100", "1e", "--1", "1_0", "nan", "1500000001", "", "1 1"]
LINES = ["", "# text", "c text", "# 1,5", "1 1 1", "0 0 1", "99 1 1", "-1 2 1", "1 2 3 # text", "1 2 1,5", "1.0 2 1"]
HEADS = {
    "qbsolv": ["p qubo 0 {n} 0 {m}"],
    "biqmac": ["{n} {m}", "# ObjectiveOffset 2\n{n} {m}", "{n} 1{m}", "{n} 40"],
    "rudy": ["{n} {m}"],
    "ising": ["", "{n} {m}", "# text\n\n#", "# weight i j", "# i j time", "{m} {n}", "3 {m}", "#1 2 3"],
    "qubo-list": ["", "# maximise", "i j value", "% text\n{n} {m}"],
    "coo": ["# vartype=SPIN"],
    "edges": ["", "{n} {m}", "# source target weight", "# weight\tsource\ttarget", "# id from to"],
}


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    monkeypatch.setattr("certlb.problem.integers.PIECE", 50)
    monkeypatch.setattr(plain, "_PIECE", re.compile(plain._PIECE.pattern.replace("262144", "150")))


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        return str(error)


def reading(text, format):
    found = read_source(Source(text.encode(), format=format))
    return found, "".join(problem_text(found.problem))


@pytest.mark.parametrize("format", HEADS)
def test_a_list_reads_in_bulk_as_it_does_line_by_line(format, monkeypatch):
    rng, in_bulk, entries = random.Random(format), [], plain.entries
    monkeypatch.setattr(plain, "entries", lambda *arguments: in_bulk.append(1) or entries(*arguments))
    for _ in range(60):
        words, blank = rng.choice([["1"], WHOLE, DECIMALS]), rng.choice([" ", " ", "\t", "  "])
        pairs = [rng.sample(pair, 2) for pair in rng.sample(list(combinations(range(1, N), 2)), rng.randint(30, 100))]
        pairs += rng.choice([[], [], [], [pairs[3]], [pairs[3][::-1]], [[2, 2]]])
        lines = [blank.join([str(i), str(j), rng.choice(words)]) for i, j in pairs]
        if rng.random() < 0.3:
            lines[rng.randrange(len(lines))] = rng.choice([*LINES, *(f"3 3 {word}" for word in ODD)])
        count = sum(line[:1] not in "#c" for line in lines)
        text = "\n".join([rng.choice(HEADS[format]).format(n=N, m=count), *lines]) + rng.choice(["", "\n", "\n\n"])
        with monkeypatch.context() as patch:
            patch.setattr(plain, "FEWEST", 1000)
            expected = outcome(reading, text, format)
        assert outcome(reading, text, format) == expected
    assert len(in_bulk) > 10


@pytest.mark.parametrize("line", ["{}\t{} 234", "{} {}\t5", "{}\t\t{}\t5"])
def test_a_blank_or_an_empty_cell_between_tabs_is_refused_in_a_long_list_too(line):
    text = "\n".join(line.format(*pair) for pair in combinations(range(N), 2))
    for format in "edges", "ising":
        with pytest.raises(InputError, match="line 1"):
            reading(text, format)


def test_a_repeated_entry_is_named_with_its_line():
    lines = "".join(f"{i} {j} 1\n" for i, j in combinations(range(1, N), 2))
    assert "line 108: entry 5 2 or its mirror" in outcome(reading, f"{N} 107\n{lines}\n5 2 1\n1 2 1\n", "biqmac")


def random_problem(rng):
    denominator = rng.choice([1, 1, 2, 3, 40, 10**7, 10**25, 2**70])

    def terms(keys):
        sizes = 1, 10, 10**6, 2**53, 2**63, 10**30
        sizes = sizes[: rng.randint(1, len(sizes))]
        return {
            key: F(rng.choice(sizes) * rng.choice([-1, 1, denominator]) + rng.randint(-1, 1), denominator)
            for key in keys
        }

    if rng.random() < 0.3:
        return MaxCut(N, terms(combinations(range(N), 2)))
    return Model((Variable("spin"),) * 60, terms(range(60)), terms(combinations(range(N), 2)))


def test_numbers_are_written_in_bulk_as_they_are_singly():
    rng = random.Random(0)
    for _ in range(100):
        problem = random_problem(rng)
        text = "".join(problem_text(problem))
        key, terms = ("edges", problem.edges) if isinstance(problem, MaxCut) else ("quadratic", problem.quadratic)
        entries = [[*pair, encode_number(c)] for pair, c in terms.items()]
        assert json.dumps(json.loads(text) | {key: entries}, separators=(",", ":")) == text
        assert decode_problem(strict_json.loads(text)) == problem


def test_a_long_list_in_json_is_read_in_bulk_unless_it_repeats_a_place(monkeypatch):
    def read(edges):
        data = {"class": "maxcut", "sense": "max", "vertices": 41, "edges": edges}
        return decode_problem(strict_json.loads(json.dumps(data)))

    assert "twice" in outcome(read, [[0, 1, 1], [0, 2, 1]] * 20)
    monkeypatch.delattr("certlb.formats.models.json_problem._entries")
    assert read([[j, j + 1, 3] for j in range(40)]).edges == {(j, j + 1): 3 for j in range(40)}


def test_damaged_json_reads_in_bulk_as_it_does_singly(monkeypatch):
    rng = random.Random(0)
    model = Model((Variable("spin"),) * 40, dict.fromkeys(range(40), F(1, 2)), {(0, j): F(j) for j in range(40)})
    compact = "".join(problem_text(model))
    texts = [compact, json.dumps(json.loads(compact))]
    assert all(isinstance(strict_json.loads(text)["linear"], strict_json.Packed) for text in texts)
    damaged = [compact.replace('"constant":0', '"constant":NaN'), compact.replace('"pairs":[]', '"pairs":NaN')]
    damaged += [compact.replace('"constant":0', '"constant":Infinity')]
    damaged += [compact.replace("linear", "edges"), compact.replace('"linear', '"\\"linear')]
    for text in rng.choices(texts, k=600):
        at = rng.randrange(text.index('"constant'), len(text))
        damaged.append(text[:at] + rng.choice(["", *'0139-+.e,[]" \n\\', "NaN"]) + text[at + rng.randrange(2) :])

    def outcomes():
        return [outcome(lambda text: decode_problem(strict_json.loads(text)), text) for text in damaged]

    found = outcomes()
    monkeypatch.setattr(strict_json, "FEWEST", 1000)
    assert found == outcomes()


@pytest.mark.parametrize("kind", ["f2", "f4", "f8", ">f8", np.longdouble])
def test_floats_count_in_bulk_as_they_do_singly(kind):
    rng, limits = np.random.default_rng(0), np.finfo(float if kind is np.longdouble else kind)
    values = np.array([*rng.normal(size=50), *range(-3, 3), -0.0, limits.max, limits.smallest_subnormal], kind)
    assert printed_ratios(values).fractions() == list(map(printed, values))


@pytest.mark.parametrize("kind", ["i1", "u1", "i8", ">i8", "u8"])
def test_the_ends_of_an_integer_type_stay_exact(kind):
    ends = [np.iinfo(kind).min, np.iinfo(kind).max]
    assert (-printed_ratios(np.array(ends, kind)).numerators).tolist() == [-end for end in ends]


def test_only_a_whole_list_is_packed_and_no_word_takes_its_place():
    entries = ",".join(f"[{j},1]" for j in range(40))
    assert strict_json.loads(f'{{"linear":[{entries}]}}') == {"linear": strict_json.Packed(f"[{entries}]", 1)}
    assert strict_json.loads(f'{{"linear":[{entries},[1]]}}') == json.loads(f'{{"linear":[{entries},[1]]}}')
    for word in "NaN", "Infinity":
        assert outcome(strict_json.loads, f'{{"a":{word},"linear":[{entries}]}}') == f"{word} is not a finite number"


def test_a_decimal_that_is_written_in_bulk_keeps_its_sign_and_its_point():
    problem = MaxCut(5, {(0, j + 1): F(c, 100) for j, c in enumerate((-1, 1, -1250, 105))})
    edges = json.loads("".join(problem_text(problem)))["edges"]
    assert [weight for *_, weight in edges] == ["-0.01", "0.01", "-12.5", "1.05"]
