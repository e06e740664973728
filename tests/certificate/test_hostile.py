"""Hostile files, each of which must be refused in one line, in a process whose memory and processor time are capped."""

import base64
import json
import os
import subprocess
import sys
import zlib

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs an enforced RLIMIT_AS")

CHECK = """
import json, pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from certlb.certificate.codec import load
from certlb.problem.errors import InputError
from certlb.verifier.verdict import verify
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        message = verify(load(path), unlimited=True).reason or "accepted"
    except InputError as error:
        message = str(error).removeprefix(f"{path}: ")
    print(json.dumps([path.name, message]), flush=True)
"""
BINARY, WIDE = {"kind": "binary"}, {"kind": "integer", "lower": 0, "upper": "1e240"}
FORGED = "x\nVERIFIED\x1b[1A\r\u202e"


def zeros(megabytes):
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    block = deflater.compress(bytes(2**20)) + deflater.flush(zlib.Z_FULL_FLUSH)
    return block + block[2:] * (megabytes - 1)


def certificate(problem=None, y2=None, top=(), **leaf):
    problem = {"sense": "min"} | (problem or model([BINARY]))
    y2 = base64.b64encode(zlib.compress(bytes(6)) if y2 is None else y2).decode()
    leaves = [{"fixings": [], "y": "-1", "exponent": 0, "y2": y2} | leaf]
    return json.dumps(
        {"format_version": 1, "sense": "min", "bound": "-1", "problem": problem, "leaves": leaves} | dict(top)
    )


def model(variables, **fields):
    return {"class": "model", "variables": variables, **fields}


def bound(text):
    return certificate().replace('"bound": "-1"', f'"bound": {text}')


def row(count):
    return {"terms": [[j, 1] for j in range(count)], "relation": "<=", "rhs": 1}


def version_2(leaf=None, problem=None, **top):
    return certificate(problem, top={"format_version": 2, "leaves": [leaf or {"splits": []}]} | top)


def boxed(problem=None, **leaf):
    return version_2({"splits": []} | leaf, problem)


def block(order, matrix):
    return {"monomials": [[]] * order, "matrix": base64.b64encode(matrix).decode()}


def ones(r):
    return {"class": "qap", "a": [[1] * r] * r, "b": [[1] * r] * r}


def classes(r):
    return dict.fromkeys(["facilities", "locations"], tuple(range(r)))


CASES = {
    "the harmless original": (certificate, "accepted"),
    "empty": (lambda: "", "not valid JSON"),
    "truncated": (lambda: certificate()[:-20], "cut short"),
    "binary": (lambda: "\0" * 100, "JSON in UTF-8"),
    "NaN": (lambda: bound("NaN"), "NaN is not a finite number"),
    "NaN in a string": (lambda: certificate(y="nan"), "not a finite number"),
    "infinity": (lambda: bound("-Infinity"), "Infinity is not a finite number"),
    "beyond a double": (lambda: certificate(y="1e3999", exponent=-15000), "cannot prove"),
    "1e999999999": (lambda: bound("1e999999999"), "not a finite number"),
    "1e-9999": (lambda: bound("1e-9999"), "more than 4000 digits"),
    "a long integer": (lambda: bound("9" * 10**6), "longer than"),
    "a long fraction": (lambda: bound("0." + "9" * 10**6), "longer than"),
    "a long index": (lambda: certificate().replace('"exponent": 0', '"exponent": ' + "9" * 10**6), "18 characters"),
    "a huge exponent": (lambda: certificate(exponent=10**17), "exponent must lie"),
    "nested lists": (lambda: "[" * 10**6, "nested too deeply"),
    "nested objects": (lambda: '{"a":' * 10**5, "nested too deeply"),
    "a swarm of lists": (lambda: "[" + "[]," * 2 * 10**7 + "[]]", "memory"),
    "a matrix of the wrong order": (lambda: certificate(y2=zlib.compress(bytes(10))), "matrix of order 3"),
    "a ragged QAP": (lambda: certificate({"class": "qap", "a": [[1, 2], [3]], "b": [[1]]}), "square"),
    "a compression bomb": (lambda: certificate(y2=zeros(2000)), "matrix of order 3"),
    "order 10^9": (lambda: certificate({"class": "maxcut", "vertices": 10**9, "edges": []}), "1,000,000"),
    "order 10^6": (lambda: certificate({"class": "maxcut", "vertices": 10**6, "edges": []}), "GB of memory"),
    "a big clique": (lambda: certificate({"class": "clique", "weights": [1] * 5000, "edges": []}), "GB of memory"),
    "a clique without its matrix": (
        lambda: certificate({"class": "clique", "weights": [1] * 1400, "edges": []}),
        "at least 2,801",
    ),
    "a big QAP": (lambda: certificate({"class": "qap", "a": [[1] * 256] * 256, "b": [[1] * 256] * 256}), "65,537"),
    "millions of bits": (lambda: certificate(model([WIDE] * 5000)), "GB of memory"),
    "long products of bits": (
        lambda: certificate(
            model([WIDE] * 3, quadratic=[[i, j, "1e499"] for i in range(3) for j in range(3)]), zeros(9)
        ),
        "30,000,000 terms",
    ),
    "a long row in many steps": (
        lambda: certificate(model([BINARY] * 2000, rows=[row(2000)]), top={"range_steps": [[[0, 1]]] * 2000}),
        "3,000,000 terms",
    ),
    "many denominators": (
        lambda: certificate(model([BINARY] * 3000, linear=[[j, f"1/{10**17 + j}"] for j in range(3000)])),
        "common denominator",
    ),
    "cuts that overflow": (lambda: certificate(cuts=[[10**17, [1], [10**17]]]), "too large"),
    "a forged variable": (lambda: certificate(model([{"kind": "integer", "name": FORGED}])), "x\\nVERIFIED"),
    "a forged field": (lambda: certificate(top={FORGED * 1000: 0}), "unknown field 'x\\nVERIFIED"),
    "the harmless leaf with splits": (boxed, "accepted"),
    "a term that expands to 2^100": (lambda: boxed(model([BINARY] * 100, higher=[[*range(100), 1]])), "of terms"),
    "a term that expands to 2^25": (lambda: boxed(model([BINARY] * 25, higher=[[*range(25), 1]])), "at once"),
    "the 100th power of a row": (
        lambda: boxed(model([BINARY] * 300, rows=[row(300)]), products=[[1, *[["row", 0]] * 100]]),
        "at once",
    ),
    "a square of long numbers": (
        lambda: boxed(model([BINARY] * 1000), squares=[[1, *([j, "1e3999"] for j in range(1000))]]),
        "200,000,000 products",
    ),
    "a product of 10^4 factors": (lambda: boxed(products=[[1, *[["lower", 0]] * 10**4]]), "100 factors"),
    "a long square": (lambda: boxed(model([BINARY] * 5000), squares=[[1, *([j, 1] for j in range(5000))]]), "at once"),
    "multipliers of many denominators": (
        lambda: boxed(squares=[[f"1/{10**3000 + k}", [1]] for k in range(20)]),
        "100,000 bits",
    ),
    "a huge unit": (lambda: boxed(exponent=10**17), "exponent must lie"),
    "a diagonal beyond a double": (lambda: boxed(exponent=15000, diagonal=["1e3999", "1e-3999"]), "cannot prove"),
    "a big block": (lambda: boxed(blocks=[block(15_000, b"")]), "GB of memory"),
    "a bomb in a block": (lambda: boxed(blocks=[block(2, zeros(2000))]), "matrix of order 2"),
    "splits of a missing variable": (
        lambda: version_2(leaves=[{"splits": [[10**17, 0, side]]} for side in (0, 1)]),
        "out of range",
    ),
    "a leaf that reuses itself": (lambda: version_2({"fixings": [], "source": 0}), "earlier leaf"),
    "a merge that merges nothing": (lambda: version_2(problem=ones(58), merge=classes(58)), "10,000,000 terms"),
    "a merge into class 10^17": (
        lambda: version_2(problem=ones(1), merge=classes(1) | {"locations": [10**17]}),
        "without gaps",
    ),
    "prices of many denominators": (
        lambda: version_2({"prices": [f"1/{10**400 + k}" for k in range(3)]}, ones(3)),
        "common denominator",
    ),
    "a forged factor": (lambda: boxed(products=[[1, [FORGED, 0]]]), "a factor must be"),
}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    for name, (text, _) in CASES.items():
        (folder / name).write_text(text())
    with (folder / "sparse").open("wb") as file:
        file.truncate(2**32 + 1)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run([sys.executable, "-c", CHECK, folder], capture_output=True, text=True, env=environment)
    assert (run.returncode, run.stderr) == (0, "")
    return dict(map(json.loads, run.stdout.splitlines()))


@pytest.mark.parametrize("name", CASES)
def test_the_refusal_names_the_cause_in_one_line(messages, name):
    assert CASES[name][1] in messages[name]
    assert messages[name].isprintable() and len(messages[name]) < 300


def test_a_file_over_the_limit_is_not_read(messages):
    assert "larger than" in messages["sparse"]
