"""When a loop is interpreted and when it is compiled, and who compiles it."""

import importlib
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from certlb.runtime import compiled
from certlb.runtime.compiled import Loop

SOURCE = """
from certlb.runtime.compiled import Loop, Vector

@Loop
def double(x: Vector, k: int) -> float:
    x[k] *= 2
    return x[k]
"""


@pytest.fixture
def double(tmp_path, monkeypatch):
    """A loop that no cache holds."""
    (tmp_path / "new_loop.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(Loop, "interpreted_seconds", 0.0)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield importlib.import_module("new_loop").double
    del sys.modules["new_loop"]


@pytest.mark.parametrize("writable", [True, False])
def test_another_process_compiles_once_the_interpreter_has_had_its_time(double, writable, tmp_path, monkeypatch):
    if not writable:
        if sys.platform != "linux":
            pytest.skip("the user's cache cannot be moved")
        shutil.rmtree(tmp_path / "__pycache__", ignore_errors=True)
        (tmp_path / "__pycache__").touch()  # a file in the way stops even the superuser
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "__pycache__"))
    x = np.ones(2)
    assert double(x, 1) == 2 and double._compiler is None
    Loop.interpreted_seconds = compiled.LOAD_SECONDS
    assert double(x, 1) == 4 and not double.is_compiled
    assert double._compiler.wait() == 0
    assert double(x, 1) == 8 and double.is_compiled and x.tolist() == [1, 8]
    assert sum(double._code.stats.cache_hits.values()) == 1 and bool(numba.config.CACHE_DIR) != writable


def test_a_loop_that_cannot_be_compiled_is_interpreted_with_one_warning(double, monkeypatch):
    monkeypatch.setattr(compiled, "_COMPILE", "")
    with pytest.warns(RuntimeWarning, match="could not be compiled") as caught:
        double.wait(lambda: None)
        assert [double(np.ones(1), 0) for _ in range(2)] == [2, 2]
    assert len(caught) == 1


def test_a_wait_ends_with_the_machine_code_unless_the_pulse_ends_it(double):
    def stop():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        double.wait(stop)
    assert not double.is_compiled
    double.wait(lambda: None)
    assert double.is_compiled


def test_tiny_problems_do_not_load_numba():
    script = """
import sys, certlb
a = [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
for problem in certlb.qubo([[-1, 3], [0, -2]]), certlb.qap(a, a):
    certlb.solve(problem)
assert "numba" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
