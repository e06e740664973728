"""Mutation testing of the code on which soundness rests. It needs fork(), and changes no source file.

python -m evidence.mutate_verifier [--seconds S] [--only NAME ...] [--harmless]

Each mutant must fail a test, or be listed with a reason in evidence/harmless_mutants.txt. It gets a fork of one
pytest session and the tests that run its line, the likeliest and quickest first. Kills are kept in build/mutants.json,
and hold while the mutated function is unchanged and the killing test exists. Delete that file to start afresh.
"""

import argparse
import gc
import hashlib
import importlib
import inspect
import json
import os
import resource
import signal
import sys
import threading
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import hypothesis
import pytest
from _pytest.runner import runtestprotocol

from evidence.code_mutants import Mutant, mutants

ROOT = Path(__file__).parents[1]
RESULTS, HARMLESS = ROOT / "build" / "mutants.json", ROOT / "evidence" / "harmless_mutants.txt"
TESTS = [
    "tests/problem",
    "tests/certificate",
    "tests/verifier",
    "tests/formats/test_plain.py",
    "tests/formats/test_reordering.py",
    "tests/proofs/test_examples.py",
    "tests/proofs/test_agreement.py",
    "tests/proofs/test_fingerprint.py",
    "tests/proofs/test_lemmas.py",
    "tests/proofs/test_orders.py",
    "tests/cli/test_verify.py",
    "tests/cli/test_handing_over.py",
    "tests/cli/test_proven.py",
]
# These run the solver or the second checker, or put the source back in place of a mutant.
LEFT_OUT = "not (solver_writes or a_solve or solved or second_checker or rule_is_off or test_hostile)"

# The modules that proofs/soundness.md trusts, each with the functions and variables on which no verdict rests:
# hints, wording, progress, estimates of time and memory, and the writing of files. The budget's amounts are spared too.
# The readers of instance files, which are fuzzed, and formats/matching.py are trusted as well, but are not mutated.
AMOUNTS = "charge spend Cost"
MODULES = {
    "problem.arrays": "check_room",
    "problem.errors": "counted",
    "problem.machine": "cores machine_memory _physical_memory _cgroup_limits _cgroups _lines MOST_CORES",
    "problem.numbers": "",
    "problem.runs": "",
    "problem.integers": "",
    "problem.coefficients": "__repr__",
    "problem.bands": "threaded_products _blas ENTRIES FEWEST_SHARED TALL",
    "formats.files.plain": "FEWEST lines_with",
    "problem.model": "describe label degree",
    "problem.classes": "describe _graph_size",
    "problem.ranges": "",
    "problem.reduction": "_least_order _column_count _expanded_terms _bits MAX_EXPANDED TERM_BITS",
    "problem.standard": "",
    "problem.objective": "",
    "problem.lattice": "",
    "problem.polynomials": "words PRODUCT_BITS",
    "problem.box": "expansion powers _expanded _words",
    "problem.qap": "",
    "problem.enclosure": "",
    "formats.files.strict_json": "BYTES_PER_VALUE _check_room",
    "formats.models.json_problem": "",
    "formats.reordering": "",
    "certificate.contents": "__repr__",
    "certificate.triangle": "pack largest_order _PIECE _LARGE _HEADER _LAST_BLOCK _MODULUS",
    "certificate.codec": "save _compact",
    "certificate.parts": "",
    "certificate.matrix_codec": "",
    "certificate.box_codec": "",
    "certificate.colour_codec": "",
    "certificate.elimination_codec": "",
    "certificate.lemma_codec": "",
    "certificate.solution_codec": "",
    "certificate.qap_codec": "",
    "certificate.streaming": "without_leaves MOST_HEAD_LINES LONGEST_LINE SHORTEST_LEAF",
    "verifier.tree": "",
    "verifier.multipliers": "",
    "verifier.rounding": "",
    "verifier.slack": "",
    "verifier.eigenvalue": "",
    "verifier.bigmatrix": "",
    "verifier.refinement": "",
    "verifier.leaf": "",
    "verifier.precision": "",
    "verifier.reuse": "",
    "verifier.termwise": "",
    "verifier.facts": "",
    "verifier.sparse_eigenvalue": "LARGEST_DENSE",
    "verifier.box_leaf": "",
    "verifier.exact_matrix": "",
    "verifier.assignment": "",
    "verifier.colouring": "",
    "verifier.tables": "BLOCK _afford made",
    "verifier.elimination": "_afford _held seconds waiting most monomials",
    "verifier.presolve": "term_bytes",
    "verifier.ledger": "",
    "verifier.lemmas": "",
    "verifier.rules": "costs pricing price afford KEPT_SOURCES",
    "verifier.verdict": "SHOWN_DIGITS",
    "verifier.workers": "_fit _hire has_room finished SECONDS_PER_WORKER BATCH_SECONDS MOST_SENDING PRUDENCE "
    "_INTERPRETER_BYTES _SECONDS_PER_NUMBER _BYTES_PER_NUMBER can_start _numbers pace pays weight helped report",
}
# Of these modules only some functions are trusted: they hand over the instance, and print the verdict.
PARTS = {
    "api.instances": "verdict_on",
    "api.verifying": "verify",
    "solutions.gaps": "absolute_gap gap_text gap_json",
    "cli.proven": "identity confirmed",
    "cli.verify": "verify _print_error _print_verdict _print _claim_text _best_bound enclosure_text _json",
    "cli.common": "bound_name bound_text short_bound_text value_text radius_text",
}


def all_mutants() -> list[Mutant]:
    def of(name: str, spared: str) -> Iterator[Mutant]:
        return mutants(importlib.import_module(f"certlb.{name}"), f"{spared} {AMOUNTS}".split())

    parts = [mutant for name, units in PARTS.items() for mutant in of(name, "") if mutant.unit in units.split()]
    return [mutant for name, spared in MODULES.items() for mutant in of(name, spared)] + parts


def harmless() -> list[str]:
    """The listed mutants. Each paragraph gives a reason, in lines that start with #, and then its mutants."""
    paragraphs = [paragraph.splitlines() for paragraph in HARMLESS.read_text(encoding="utf-8").strip().split("\n\n")]
    assert all(lines[0].startswith("# ") for lines in paragraphs)
    return [line for lines in paragraphs for line in lines if not line.startswith("#")]


def processor_time() -> float:
    return time.process_time() + sum(os.times()[2:4])


class Campaign:
    """A pytest plugin that replaces the run of the tests by one run for each mutant."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.mutants = options, all_mutants()
        self.files = {mutant.module.__file__ for mutant in self.mutants}
        self.units = {mutant.owner: mutant for mutant in self.mutants}  # one of each
        self.places = {  # by file and line: the unit, and the line within it
            (unit.module.__file__, unit.code.lineno + k): (name, k)
            for name, unit in self.units.items()
            for k in range((unit.code.end_lineno or 0) - unit.code.lineno + 1)
        }
        saved = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
        self.coverage: dict[str, Any] = saved.get("coverage", {})  # by test: digest, seconds, lines by unit
        self.kills: dict[str, list[str]] = saved.get("kills", {})  # by mutant: digest, test
        self.items: dict[str, pytest.Item] = {}
        self.fresh: set[str] = set()  # the tests that the last run did not have
        self.pipe: int | None = None  # in a fork, where the name of each test goes before it runs
        self.status = 2

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if self.pipe is not None and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(1)

    def run(self, test: str) -> str:
        """How the test fails, or nothing. With the session as the next item, only its fixtures stay alive."""
        item = self.items[test]
        return "".join(r.longreprtext for r in runtestprotocol(item, log=False, nextitem=item.session) if r.failed)

    def digest(self, test: str, units: Iterable[str]) -> str:
        """Of a test and the units that it runs. While they stay the same, the test is not traced again."""
        parts = [*MODULES, *PARTS, *(self.units[name].digest for name in sorted(units) if name in self.units)]
        return hashlib.sha256("".join([inspect.getsource(self.items[test].obj), *parts]).encode()).hexdigest()[:12]

    def trace(self, test: str) -> dict[str, Any]:
        seen: set[tuple[str, int]] = set()

        def on_line(frame: Any, *_: object) -> Any:
            if frame.f_code.co_filename in self.files:
                seen.add((frame.f_code.co_filename, frame.f_lineno))
                return on_line

        start = processor_time()
        threading.settrace(on_line)
        sys.settrace(on_line)
        failure = self.run(test)
        sys.settrace(None)
        threading.settrace(None)  # type: ignore[arg-type]
        if failure:
            pytest.exit(f"{test} fails without a mutant:\n{failure}")
        lines = defaultdict(list)
        for name, k in filter(None, map(self.places.get, seen)):
            lines[name].append(k)
        return {"seconds": processor_time() - start, "lines": lines, "digest": self.digest(test, lines)}

    def killer(self, mutant: Mutant | None, tests: list[str]) -> str | None:
        """The first test that fails, crashes or hangs with the mutant in place."""
        reading, writing = os.pipe()
        if not (child := os.fork()):
            try:
                self.pipe, start = writing, processor_time()
                resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
                if mutant:
                    try:
                        mutant.install()
                    except Exception:  # a constant with which the module could not be imported
                        os._exit(3 if mutant.lines else 1)
                for k, test in enumerate(tests):
                    os.write(writing, b"%d " % k)
                    signal.setitimer(signal.ITIMER_PROF, 1 + 3 * self.coverage[test]["seconds"])
                    signal.alarm(60)
                    self.run(test)
                    if mutant and processor_time() - start > self.options.seconds:
                        break
                os._exit(0)
            finally:
                os._exit(3)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            started = ["0", *pipe.read().split()]
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status != 3, f"{mutant and mutant.name} could not be run"
        return tests[int(started[-1])] if status else None

    def order(self, mutant: Mutant, fame: Counter[tuple[str, str]]) -> list[str]:
        """The tests that run the mutant's lines. One that is new, or killed others nearby, counts as quicker.

        The cases of one test tend to fail together, so each counts as slower than the one before it.
        """
        module, unit = mutant.owner.partition(".")[0], mutant.owner

        @cache
        def cost(test: str) -> float:
            own = f"test_{module}.py" in test
            promise = 1 + 4 * own + 30 * fame[unit, test] + fame[module, test]
            is_near = any(name.startswith(f"{module}.") for name in self.coverage[test]["lines"])  # for a constant
            return (0.01 + self.coverage[test]["seconds"]) / promise / 1000 ** (is_near + (test in self.fresh))

        def covers(test: str) -> bool:
            lines = self.coverage[test]["lines"].get(unit, ())
            return mutant.lines is None or any(mutant.code.lineno + k in mutant.lines for k in lines)

        turns = defaultdict[str, Iterator[int]](lambda: count(4))
        tests = sorted(filter(covers, self.items), key=cost)
        return sorted(tests, key=lambda test: cost(test) * next(turns[test.partition("[")[0]]))

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            pytest.exit("the tests could not be collected")
        warnings.simplefilter("ignore")
        self.items = {item.nodeid: item for item in session.items}
        self.fresh = self.items.keys() - self.coverage.keys()
        for test in self.items:
            if not (known := self.coverage.get(test)) or known["digest"] != self.digest(test, known["lines"]):
                self.coverage[test] = self.trace(test)
        self.run(next(test for test, item in self.items.items() if hypothesis.is_hypothesis_test(item.obj)))  # warm up
        gc.freeze()

        valid = {m.name: m.digest for m in self.mutants}
        self.kills = {name: k for name, k in self.kills.items() if valid.get(name) == k[0] and k[1] in self.items}
        fame = Counter((name.partition(end)[0], test) for name, (_, test) in self.kills.items() for end in ":.")
        listed, earlier = harmless(), set(self.kills)
        try:
            for mutant in dict.fromkeys(m for s in self.options.only for m in self.mutants if m.name.startswith(s)):
                if mutant.name in self.kills or (mutant.name in listed and not self.options.harmless):
                    continue
                if test := self.killer(mutant, self.order(mutant, fame)):
                    self.kills[mutant.name] = [mutant.digest, test]
                    fame.update((mutant.name.partition(end)[0], test) for end in ":.")
                elif mutant.name not in listed:
                    print(mutant.name, flush=True)
        finally:
            RESULTS.parent.mkdir(exist_ok=True)
            RESULTS.write_text(json.dumps({"coverage": self.coverage, "kills": self.kills}))
        control = self.killer(None, sorted({test for name, (_, test) in self.kills.items() if name not in earlier}))
        if control:
            RESULTS.unlink()
            pytest.exit(f"{control} fails in a fork without a mutant")
        self.report(listed)
        return True

    def report(self, listed: list[str]) -> None:
        alive = [mutant.name for mutant in self.mutants if mutant.name not in self.kills]
        survivors, stale = [name for name in alive if name not in listed], [n for n in listed if n not in alive]
        for name in stale:
            print(f"listed as harmless, but killed or gone: {name}")
        counts = f"{len(self.kills):,} killed, {len(alive) - len(survivors)} harmless, {len(survivors)} survive"
        print(f"{len(self.mutants):,} mutants: {counts}")
        self.status = int(bool(survivors or stale))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60, help="after which a mutant gets no further test")
    parser.add_argument("--only", nargs="+", default=[""], help="try only the mutants whose names start like this")
    parser.add_argument("--harmless", action="store_true", help="also try those that are listed as harmless")
    campaign = Campaign(parser.parse_args())
    hypothesis.settings.register_profile(
        "mutants",
        derandomize=True,
        deadline=None,
        database=None,
        max_examples=30,
        suppress_health_check=list(hypothesis.HealthCheck),
        phases=[hypothesis.Phase.explicit, hypothesis.Phase.generate],
    )
    os.environ["HYPOTHESIS_PROFILE"] = "mutants"
    os.chdir(ROOT)
    quiet = ["-qq", "-s", "--assert=plain", "-p", "no:cacheprovider", "-p", "no:faulthandler"]  # a mutant may crash
    pytest.main([*TESTS, "-k", LEFT_OUT, *quiet], plugins=[campaign])
    return campaign.status


if __name__ == "__main__":
    sys.exit(main())
