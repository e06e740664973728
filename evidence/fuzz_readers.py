"""Fuzz the readers, and measure how their time and memory grow with the file.

python evidence/fuzz_readers.py --cases 100000    only InputError may come out of a damaged file
python evidence/fuzz_readers.py --scaling         cost per byte of a large file over that of a small one
"""

import argparse
import bz2
import contextlib
import gzip
import lzma
import random
import re
import sys
import tempfile
import time
import traceback
import tracemalloc
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from certlb.formats.reading import FORMATS, read_file
from certlb.problem.errors import InputError
from certlb.solver.repair.given import read_solution

SAMPLES = Path(__file__).parents[1] / "tests" / "formats" / "samples"
SOLUTIONS = (
    ("qap.dat", b"3 47\n2, 3, 1\n"),
    ("qap.dat", b"0 1 0\n0 0 1\n1 0 0\n"),
    ("qap.dat", b"1 2\n2 3\n3 1\n"),
    ("bqp.sparse", b"# x with x'Qx = -8 on bqp\n0101\n"),
    ("bqp.sparse", b"1 1\n4 1\n"),
    ("cut_4.0", b"[1, -1, -1, 1]"),
    ("graph.clq", b"1 2 3\n"),
    ("mixed.lp", b"objective value: 4\nflow 0.5 (obj:1)\ncount = 1\n"),
    ("mixed.lp", b'{"solution": {"flow": "1/3", "count": 2, "open": true}}'),
    ("matrix.csv", b"right,left,middle\n1,0,1\n"),
)
WORDS = [
    *b"0 1 -1 2 3 00 -0 0.5 1e20 -1e30 1e499 1e-499 1e9999 1/0 1/3 1,5 1,234 1.234,5 1D2 nan inf -inf +-inf".split(),
    *b"25001 99999999999999999999 [ ] / ^ * + - <= >= = -> : :: ; , \" ' { } # % \\ $ | x p e n c free end".split(),
    *b"st min bounds sos semi RHS RANGES QMATRIX QSECTION OBJNAME ENDATA N E FR MI UP 'MARKER' QBN objvar".split(),
    *b"~x1 min: soft: h {} {'weight': (1, source weight 1_a w_1-2 *RHS* QCMATRIX LAZYCONS".split(),
    *b"o0 o2 o3 o5 o54 o64 o41 n0 n1e400 n-1 n100 v0 v4 v9 V4 C0 O0 J0 G0 S0 F0 f0 h1:a L0 r b k3 sosno".split(),
    *(word.encode() for word in ("", " ", "\n", "\t", "\r", "\0", "\x1b", "²", "٣", "ſ", "İ", "−", "\xa0", "\u2028")),
    b"\xff",
    b"9" * 5000,
]
ENCODINGS: list[Callable[[bytes], bytes]] = [
    lambda data: gzip.compress(data, mtime=0),
    lambda data: lzma.compress(data, preset=0),
    lambda data: bz2.compress(data, 1),
    lambda data: data.decode("latin-1").encode("utf-16"),
]
OPENINGS = (  # each turns on a dialect or a convention
    b"\\ LP format - for model browsing\n",
    b"* SCIP STATISTICS\n* Obj. scale : -2\n",
    b"# ObjectiveOffset 3\n",
    b"# vartype=BINARY\n",
    b"source,target,weight\n",
)


def mutate(data: bytes, rng: random.Random) -> bytes:
    """One to three changes to bytes, words or lines, and now and then a change of encoding."""
    data = rng.choice(OPENINGS) + data if rng.random() < 0.05 else data
    for _ in range(rng.choice((1, 1, 2, 3))):
        unit = rng.choice((rb"(?s).", rb"\s+|\S+", rb"[\w.]+|(?s:.)", rb"[^\n]*\n|[^\n]+"))
        parts = re.findall(unit, data) or [b""]
        i, j = rng.randrange(len(parts)), rng.randrange(len(parts))
        match 4 if b"\0" in data and rng.random() < 0.8 else rng.randrange(10):  # a binary file must keep its length
            case 0:
                del parts[i]
            case 1:
                del parts[i:]
            case 2:
                parts.insert(i, parts[j])
            case 3:
                parts[i], parts[j] = parts[j], parts[i]
            case 4:
                parts[i] = rng.randbytes(1) + parts[i][1:] * rng.randrange(2)
            case 5 | 6:
                parts.insert(i, rng.choice(WORDS))
            case _:
                parts[i] = rng.choice(WORDS)
        data = b"".join(parts)
    if rng.random() < 0.03:
        data = rng.choice(ENCODINGS)(data)
        return mutate(data, rng) if rng.random() < 0.5 else data
    return data


def fuzz(cases: int, seed: int, folder: Path) -> tuple[Counter[str], dict[str, bytes]]:
    """How the cases ended, and one input for each distinct failure."""
    rng = random.Random(seed)
    samples = [(path.name, path.read_bytes()) for path in sorted(SAMPLES.iterdir())]
    solutions = [(read_file(SAMPLES / name).problem, data) for name, data in SOLUTIONS]
    outcomes: Counter[str] = Counter()
    failures: dict[str, bytes] = {}
    for _ in range(cases):
        problem, data = rng.choice(solutions)
        name, data = ("solution", data) if rng.random() < 0.25 else rng.choice(samples)
        path, data = folder / (name if name == "solution" or rng.random() < 0.8 else "unnamed"), mutate(data, rng)
        path.write_bytes(data)
        try:
            if name == "solution":
                said = read_solution(path, problem)[1]
            else:
                format = rng.choice(FORMATS) if rng.random() < 0.15 else None
                said = read_file(path, format, index=2 if name == "orlib.txt" else None).notes
            outcomes["read"] += 1
        except InputError as error:
            said = (str(error),)
            outcomes["refused"] += 1
        except Exception:
            failures.setdefault(traceback.format_exc(-1), data)
            continue
        if not all(line.isprintable() and len(line) < 1500 for line in said):
            failures.setdefault(f"a message is not one short printable line: {said!r:.300}", data)
    return outcomes, failures


def _lines(count: int, line: Callable[[int, int], str]) -> str:
    return "".join(line(1 + k // 200, 201 + k % 200) + "\n" for k in range(count))


def _square(count: int, delimiter: str) -> str:
    n = round(count**0.5)
    return "".join(delimiter.join(str(100 + i * j % 900) for j in range(n)) + "\n" for i in range(n))


def _nl(formula: str) -> str:
    header = "g3 1 1 0\n400 0 1 0 0\n0 1\n0 0\n0 400 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
    return f"{header}O0 0\n{formula}b\n" + "3\n" * 400


GROWING: dict[str, Callable[[int], str]] = {  # a file with about k entries; from blanks.txt on, they are hostile
    "a.dat": lambda k: f"{round(k**0.5)}\n" + 2 * _square(k, " "),
    "a.csv": lambda k: _square(k, ","),
    "a.sparse": lambda k: f"400 {k}\n" + _lines(k, lambda i, j: f"{i} {j} {i + j}"),
    "a.clq": lambda k: f"p edge 400 {k}\n" + _lines(k, lambda i, j: f"e {i} {j}"),
    "a.lp": lambda k: "min\n[ " + _lines(k, lambda i, j: f"+ {i} x{i} * x{j}") + "] / 2\nend\n",
    "a.mps": lambda k: "ROWS\n N o\nCOLUMNS\n" + _lines(k, lambda i, j: f" x{i}_{j} o {i}") + "ENDATA\n",
    "a.ising": lambda k: _lines(k, lambda i, j: f"{i} {j} {i + j}"),
    "a.edgelist": lambda k: _lines(k, lambda i, j: f"v{i} v{j} {{'weight': {i}}}"),
    "a.opb": lambda k: "min: " + _lines(k, lambda i, j: f"+{i} x{i} ~x{j}") + ";\n",
    "a.cnf": lambda k: f"p cnf 400 {k}\n" + _lines(k, lambda i, j: f"{i} -{j} 0"),
    "a.pip": lambda k: "min\n" + _lines(k, lambda i, j: f"+ {i} x{i}^2 x{j}") + "end\n",
    "a.nl": lambda k: _nl("o0\n" * k + "n0\n" + _lines(k, lambda i, j: f"o2\nn{i}\no2\nv{i - 1}\nv{j - 1}")),
    "blanks.txt": lambda k: " " * (20 * k) + "\n" * (20 * k) + "x",
    "digits.csv": lambda k: "1," + "1" * (3 * k) + "x",
    "titles.txt": lambda k: "QBL word\n" * k,
    "brackets.lp": lambda k: "min\n" + "x[" * (5 * k) + "\nend",
    "blanks.lp": lambda k: "min" + " " * (20 * k) + "x\n" + " " * (20 * k) + "y\nend",
    "words.lp": lambda k: "\\ SCIP STATISTICS\nmin\n" + "x:^1-" * (4 * k) + "\nend",
    "stars.opb": lambda k: "min: 1 x" + " *" * (10 * k) + ";",
    "tuples.edgelist": lambda k: "(," * (10 * k),
    "nested.nl": lambda k: _nl("o16\n" * (5 * k) + "v0\n"),
    "comments.qs": lambda k: "1 0\n#" + "offset is " * (2 * k),
}


def _cost_per_byte(path: Path) -> tuple[float, float]:
    def read() -> float:
        start = time.process_time()
        with contextlib.suppress(InputError):
            read_file(path)
        return time.process_time() - start

    seconds = min(read(), read())
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds / path.stat().st_size, peak / path.stat().st_size


def scaling(folder: Path, small: int = 2500, factor: int = 16) -> None:
    print(f"cost per byte with {small * factor:,} entries over that with {small:,}: 1 is proportional")
    for name, text in GROWING.items():
        costs = []
        for entries in (small, small * factor):
            (folder / name).write_text(text(entries))
            costs.append(_cost_per_byte(folder / name))
        (time_small, memory_small), (time_large, memory_large) = costs
        ratios = f"time {time_large / time_small:5.2f}   memory {memory_large / memory_small:5.2f}"
        print(f"{name:12} {ratios}   {1e-6 / time_large:6.1f} MB/s")


def torus(folder: Path, side: int = 500) -> None:
    n = side * side
    edges = (f"{k + 1} {other + 1} {k % 3 - 1 or 1}\n" for k in range(n) for other in _neighbours(k, side))
    (folder / "torus").write_text(f"{n} {2 * n}\n" + "".join(edges))
    start = time.process_time()
    print(f"{read_file(folder / 'torus').problem.describe()}: {time.process_time() - start:.1f} CPU seconds")


def _neighbours(k: int, side: int) -> tuple[int, int]:
    return k - k % side + (k + 1) % side, (k + side) % (side * side)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scaling", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.scaling:
            scaling(Path(folder))
            torus(Path(folder))
            return 0
        outcomes, failures = fuzz(arguments.cases, arguments.seed, Path(folder))
    for failure, data in failures.items():
        print(f"{failure}\n{data!r:.600}\n")
    print(f"{outcomes['read']:,} read, {outcomes['refused']:,} refused, {len(failures)} distinct failures")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
