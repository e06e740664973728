"""Certified bounds for hard quadratic problems.

>>> import certlb
>>> result = certlb.solve(certlb.qubo([[-3, 4], [0, -2]]))
>>> print(result.status, result.bound, result.solution)
optimal -3 [1, 0]
>>> certlb.verify(result.certificate).valid
True

The names in `__all__` are the public interface, and everything else is private. Each is imported when it is first
used, so that a process starts quickly and one that only verifies never loads the solver.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # __init__.pyi lists the names
