# The public interface. Type checkers read this list, and so does __init__.py.
from .api.auditing import audit as audit
from .api.builder import Model as Model
from .api.certificates import Certificate as Certificate
from .api.dimod_models import from_dimod as from_dimod
from .api.exchange import certify as certify
from .api.exchange import export as export
from .api.graphs import clique as clique
from .api.graphs import maxcut as maxcut
from .api.graphs import stable_set as stable_set
from .api.problems import box_qp as box_qp
from .api.problems import ising as ising
from .api.problems import knapsack as knapsack
from .api.problems import polynomial as polynomial
from .api.problems import qap as qap
from .api.problems import quadratic_program as quadratic_program
from .api.problems import qubo as qubo
from .api.reading import read as read
from .api.result import Result as Result
from .api.solutions import evaluate as evaluate
from .api.solving import solve as solve
from .api.verifying import verify as verify
from .problem.errors import InputError as InputError
from .problem.model import Problem as Problem
from .runtime.watch import Status as Status
from .solver.run.result import Progress as Progress
from .verifier.verdict import Verdict as Verdict

__version__: str
