import inspect
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import certlb

ROOT = Path(__file__).parents[2]


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(certlb, name).__doc__ and name in dir(certlb) for name in certlb.__all__)
    with pytest.raises(AttributeError):
        certlb.nothing  # noqa: B018


def test_verify_is_a_plain_function():
    from certlb import verify
    from certlb.verifier.verdict import verify as trusted

    certificate = certlb.solve(certlb.qubo([[-1]])).certificate
    assert verify(certificate) == certlb.verify(certificate) == trusted(certificate)
    assert pickle.loads(pickle.dumps(certlb.verify))(certificate).valid
    assert list(inspect.signature(certlb.verify).parameters) == [
        "certificate",
        "instance",
        "digits",
        "jobs",
        "unlimited",
    ]


def test_importing_is_lazy_and_verifying_leaves_the_solver_alone(tmp_path):
    instance, path = ROOT / "instances" / "qap6.dat", tmp_path / "cert.json"
    certlb.solve(instance, output=path)
    code = """
import sys, certlb
assert "numpy" not in sys.modules
assert certlb.verify(*sys.argv[1:]).valid
import certlb.verifier.verdict
assert certlb.verify(certlb.Certificate.load(sys.argv[1])).valid
from certlb.cli import main
try:
    main(["verify", sys.argv[1], "--instance", sys.argv[2]])
finally:
    print([name for name in sys.modules if name.startswith(("certlb.solver", "certlb.auditor", "matplotlib"))])
"""
    lines = subprocess.check_output([sys.executable, "-c", code, path, instance], cwd=ROOT, text=True).splitlines()
    assert lines[0].startswith("VERIFIED") and lines[-1] == "[]"
