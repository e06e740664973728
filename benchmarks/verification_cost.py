"""What verifying costs in time, memory and tightness, and whether it depends on the BLAS.

    python benchmarks/verification_cost.py CERT... [--digits 30] [--kernels] [--jobs 2]
    python benchmarks/verification_cost.py --synthetic qap:81 --repeats 1

Times are processor seconds on one thread, the least of several runs. `--synthetic` makes up a QAP or a dense QUBO
of the given size with a random Y2, whose bound is poor but costs the same to check. Peak memory is the process's.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import scipy.linalg
from harness import print_table
from threadpoolctl import threadpool_limits

from certlb.certificate.codec import load
from certlb.certificate.contents import Certificate, Leaf
from certlb.certificate.triangle import pack
from certlb.problem.classes import Qap
from certlb.problem.model import Model, Variable
from certlb.problem.reduction import reduce
from certlb.verifier.leaf import leaf_bound
from certlb.verifier.multipliers import multiplier_matrix
from certlb.verifier.slack import slack_matrix
from certlb.verifier.verdict import verify

SETTINGS = [("", 1), ("", 2), ("", 4), ("Prescott", 1), ("Nehalem", 2), ("Sandybridge", 1), ("Haswell", 2)]
VERIFY_ELSEWHERE = """
import sys, threadpoolctl
from certlb.certificate.codec import load
from certlb.verifier.verdict import verify
with threadpoolctl.threadpool_limits(int(sys.argv[1])):
    print(*{(pool.get("architecture"), pool["num_threads"]) for pool in threadpoolctl.threadpool_info()}, end=": ")
    valid = sum(verify(load(path)).valid for path in sys.argv[2:])
print(f"{valid} of {len(sys.argv) - 2} verified")
sys.exit(valid < len(sys.argv) - 2)
"""


def synthetic(description, depth=0):
    kind, size = description.split(":")
    rng, r = np.random.default_rng(0), int(size)
    if kind == "qap":
        a, b = (tuple(tuple(map(Fraction, row)) for row in m) for m in rng.integers(0, 100, (2, r, r)).tolist())
        problem = Qap(a, b)
    else:
        terms = {(i, j): Fraction(int(rng.integers(1, 100))) for j in range(r) for i in range(j + 1)}
        problem = Model((Variable("binary"),) * r, quadratic=terms)
    root, leaves = reduce(problem).form, []
    for values in product((0, 1), repeat=depth):
        fixings = tuple(enumerate(values, start=1))
        order = root.node(fixings).order
        leaves.append(Leaf(fixings, Fraction(0), -20, pack(rng.integers(0, 2**24, (order, order)))))
    return Certificate(problem, Fraction(-(10**15)), tuple(leaves))


def timed(function, repeats=1, clock=time.process_time):
    seconds = []
    for _ in range(repeats):
        start = clock()
        result = function()
        seconds.append(clock() - start)
    return result, min(seconds)


def report_cost(name, certificate, repeats):
    """Returns its row of the table, if the proof has a matrix."""
    verdict, seconds = timed(lambda: verify(certificate), repeats)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cost = f"{len(certificate.leaves)} leaves, {seconds:.3f} s, peak {peak / 1e9:.2f} GB"
    print(f"{name}: {'verified' if verdict else verdict.reason}, {cost}")
    if not verdict.order:
        return None
    a = np.random.default_rng(0).standard_normal((verdict.order, verdict.order))
    _, unit = timed(lambda: scipy.linalg.eigh(a, driver="evd"), repeats)
    return name, verdict.order, f"{round(seconds, 2):g}", f"{round(seconds / unit, 2):g}"


def report_tightness(certificate, digits):
    """The first leaf's bound lies between its two ends, so their distance is the most that rounding control costs."""
    root, leaf = reduce(certificate.problem, certificate.steps).form, certificate.leaves[0]
    bound = leaf_bound(root, leaf)
    print(f"  given away: at most {float((bound.upper - bound.lower) / (abs(bound.lower) or 1)):.1e} of the bound")
    if digits:
        (lower, upper), seconds = timed(lambda: leaf_bound(root, leaf, digits).lambda_min)
        form = root.node(leaf.fixings)
        slack = slack_matrix(form, leaf, multiplier_matrix(form, leaf))
        norm = np.linalg.norm(slack.matrix, 2) * 2.0**slack.exponent
        width, wide = float(upper - lower), float(bound.lambda_min.upper - bound.lambda_min.lower)
        print(f"  {digits} digits: width {width:.1e} = {width / norm:.1e}·‖S‖, from {wide:.1e}, in {seconds:.1f} s")


def report_jobs(certificate, jobs):
    alone, shared = (timed(lambda n=n: verify(certificate, jobs=n), clock=time.perf_counter)[1] for n in (1, jobs))
    print(f"  {jobs} jobs: {shared:.1f} s of wall time, against {alone:.1f} s for one")


def verify_under_other_kernels(paths):
    failures = 0
    for kernel, threads in SETTINGS:
        environment = os.environ | {"OPENBLAS_NUM_THREADS": str(threads)}
        environment |= {"OPENBLAS_CORETYPE": kernel} if kernel else {}
        command = [sys.executable, "-c", VERIFY_ELSEWHERE, str(threads), *paths]
        failures += subprocess.run(command, env=environment).returncode != 0
    return failures


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("certificates", nargs="*", type=Path)
    parser.add_argument("--synthetic", action="append", default=[], metavar="qap:R|qubo:N")
    parser.add_argument("--depth", type=int, default=0, help="of the full tree of a synthetic certificate")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--digits", type=int)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--kernels", action="store_true", help="only verify under other x86 kernels and thread counts")
    options = parser.parse_args()
    if options.kernels:
        return verify_under_other_kernels(options.certificates)
    rows = []
    for description in options.synthetic:
        certificate = synthetic(description, options.depth)
        rows.append(report_cost(description, certificate, options.repeats))
        if options.jobs:
            report_jobs(certificate, options.jobs)
    for path in options.certificates:
        certificate, seconds = timed(lambda path=path: load(path), options.repeats)
        rows.append(report_cost(path.name, certificate, options.repeats))
        print(f"  reading the file: {seconds:.3f} s")
        if certificate.leaves and isinstance(certificate.leaves[0], Leaf) and not certificate.merge:
            report_tightness(certificate, options.digits)
        if options.jobs:
            report_jobs(certificate, options.jobs)
    print_table(("problem", "order", "seconds", "eigendecompositions"), filter(None, rows))
    return 0


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
