"""The relaxation on blocks of monomials, for a polynomial problem, or for a quadratic one at a higher order."""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial

from certlb.certificate.contents import BoxLeaf
from certlb.problem.arrays import Floats
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError
from certlb.problem.machine import machine_memory
from certlb.problem.polynomials import MAX_TERMS
from certlb.runtime.watch import Status, Stop
from certlb.solver.ascent import schedule
from certlb.solver.ascent.ascent import Ascent, Reached
from certlb.solver.ascent.rounds import tighten
from certlb.solver.moments.bases import CHEAP_STEP, Choice, Structure
from certlb.solver.moments.constraints import Centred, centred, unbounded
from certlb.solver.moments.cost import ASTRONOMICAL, Cost
from certlb.solver.moments.nodes import NodeBounder, bounded, hints, solve_roughly
from certlb.solver.moments.relaxation import TUNING, MomentRelaxation
from certlb.solver.moments.start import Warm
from certlb.solver.relaxation.proof import Proof
from certlb.solver.run.reporter import Snapshot
from certlb.solver.run.rung import Rung
from certlb.solver.run.rungs.ascending import Ascending
from certlb.solver.run.rungs.branching import branch, resumes_tree
from certlb.solver.run.rungs.dense import THREADED_ORDER
from certlb.solver.run.rungs.floor import Floor
from certlb.solver.run.rungs.root import WORTHWHILE_CUTS
from certlb.solver.run.state import Run, TooSlowError

SECONDS_PER_PRODUCT = 1.5e-6  # in centring the problem and finding its structure
SET_UP_SHARE, BRIEF = 0.3, 0.1  # of the time that is left, the most that this may take; seconds that it always may
FIRST_STEPS, LATER_STEPS = 15, 70  # that there must be time for, to beat the floor, and a smaller relaxation
ROOT_SHARE, ROOT_LAG = 0.05, 2e-4  # to within which the gap is known before branching; the bound's relative lag
PATIENCE, BRIEF_PATIENCE = 300, 20  # rounds of cuts, and those before a tree or a larger relaxation; see `tighten`
MOST_STEPS = 20_000  # with no time limit; near an optimum of 0 the bound creeps up for ever
FINEST_STEP = Fraction(1, 10**9)  # between the objective's values, relative, that a bound is expected to resolve


def plan(run: Run) -> Rung | None:
    if run.reached or (run.model.degree < 3 and (run.settings.order or 1) < 2):
        return None
    if isinstance(run.problem, Qap):
        run.notes.append("the order is ignored, since a QAP has no relaxation on monomials")
        return None
    if run.form.root.empty:
        return Floor(run)
    sums = run.form.objective, *(row.terms for row in run.model.polynomial_rows)
    products = sum(map(run.form.root.expansion, sums))
    if products > min(MAX_TERMS, max(SET_UP_SHARE * run.watch.remaining, BRIEF) / SECONDS_PER_PRODUCT):
        cause = InputError if products > MAX_TERMS else TooSlowError
        _skip(
            run, cause(f"centring the variables would take about {min(products, ASTRONOMICAL):.2g} products of terms")
        )
        return None
    return Moments(run)


def _skip(run: Run, cause: InputError) -> None:
    """InputError for a plain run, which has no other rung."""
    if run.settings.plain:
        raise cause
    run.skip(cause)


class Moments(Ascending[MomentRelaxation]):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._cost = Cost([])  # of the relaxation at work
        self._has_cuts = run.settings.cuts
        self._centring = 0.0  # seconds that the verifier takes for the problem itself

    @cached_property
    def _problem(self) -> Centred:
        return centred(self.run.form)

    def climb(self) -> Status:
        run = self.run
        self.on_progress()
        with run.watch.abandonable(bool(run.best)):
            choices = self._choices()
        if not choices:
            return Status.STALLED
        if run.settings.branch and resumes_tree(run):
            self._has_cuts |= any(isinstance(proof.leaf, BoxLeaf) and proof.leaf.squares for proof in run.best)
            return branch(run, self._bounder(choices[-1]))
        if max(choices[-1].cost.orders, default=0) >= THREADED_ORDER:
            run.use_threads(run.most_threads)
        with suppress(Reached):
            return self._raise_bound(choices)
        return Status.TOLERANCE

    def _choices(self) -> list[Choice]:
        """The largest relaxation that fits, after a smaller one if it is slow."""
        run = self.run
        if (j := unbounded(run.form.root, self._problem.objective)) is not None:
            _skip(run, InputError(f"the relaxation on monomials needs bounds on variable {run.model.label(j)}"))
            return []
        self._centring = SECONDS_PER_PRODUCT * run.form.root.expansion(run.form.objective)
        choices = Structure(self._problem, run.settings.order).choices()
        self.device = run.device(Cost(choices[-1].cost.orders[-1:]).step_seconds)  # many small blocks gain nothing
        obstacles = [self._obstacle(choice.cost, LATER_STEPS if k else FIRST_STEPS) for k, choice in enumerate(choices)]
        if obstacles[-1]:
            _skip(run, obstacles[-1])
        fitting = [choice for choice, obstacle in zip(choices, obstacles, strict=True) if not obstacle]
        if not fitting or fitting[-1].cost.step_seconds < CHEAP_STEP or run.settings.plain or self._warm():
            return fitting[-1:]
        return [choice for choice in fitting if choice.is_well_below(fitting[-1])][-1:] + fitting[-1:]

    def _obstacle(self, cost: Cost, steps: int) -> InputError | None:
        run, memory = self.run, machine_memory() or math.inf
        seconds = 3 * cost.proof_seconds + self._centring + steps * cost.step_on(self.device)
        needs = f"the relaxation on {cost.describe()} needs about"
        if cost.memory > memory:
            return InputError(
                f"{needs} {cost.memory / 1e9:,.3g} GB of memory, and this machine has {memory / 1e9:,.1f} GB"
            )
        if cost.entries > 2 * MAX_TERMS:
            return InputError(f"{needs} {cost.entries / 2:.2g} terms, and a certificate may have {MAX_TERMS:,}")
        if seconds > run.watch.remaining and run.best:
            return TooSlowError(f"{needs} {seconds:,.3g} s for a useful bound")
        return None

    def _raise_bound(self, choices: Sequence[Choice]) -> Status:
        settings, (choice, *larger) = self.run.settings, choices
        ascent = self._begin(choice)
        for following in larger:
            self._tighten(ascent, choice, BRIEF_PATIENCE)
            solve_roughly(ascent, settings.method)
            self.run.keep_rung()
            if obstacle := self._obstacle(following.cost, LATER_STEPS):
                _skip(self.run, obstacle)
            else:
                ascent = self._begin(choice := following)
        if not settings.plain:
            self._tighten(ascent, choice, BRIEF_PATIENCE if settings.branch else PATIENCE)
        if not settings.branch:
            return self.converge(ascent)
        schedule.approach(ascent, settings.method, ROOT_LAG * ascent.size, ROOT_SHARE)
        self.run.search()
        if not self._has_cuts:
            ascent = self._try_cuts(ascent, choice)
        return branch(self.run, self._bounder(choice), bounded(ascent))

    def _try_cuts(self, plain: Ascent[MomentRelaxation], choice: Choice) -> Ascent[MomentRelaxation]:
        """The root of the tree: with cuts if they close much of its gap."""
        self.run.keep_rung()
        self._has_cuts = True
        ascent = self._begin(choice)
        ascent.split(ascent.tuning.stride)
        tighten(ascent, BRIEF_PATIENCE)
        self._has_cuts = ascent.estimate - plain.estimate > WORTHWHILE_CUTS * plain.gap
        if not self._has_cuts:
            return self.attach(plain)
        schedule.approach(ascent, self.run.settings.method, ROOT_LAG * ascent.size, ROOT_SHARE)
        return ascent

    def _begin(self, choice: Choice) -> Ascent[MomentRelaxation]:
        run, self._cost, self.ascent = self.run, choice.cost, None
        self.on_progress()
        with run.watch.abandonable(bool(run.best)):
            relaxation = MomentRelaxation(
                self._problem, choice.bases, of_bounds=choice.needs_bounds, cuts=self._has_cuts, device=self.device
            )
            warm = self._warm()
            ascent = Ascent(relaxation, run.watch, warm.start(relaxation) if warm else None, tuning=TUNING)
        if run.settings.plain:
            relaxation.add_all_products()
        return self.attach(ascent)

    def _warm(self) -> Warm | None:
        """The best proof, if that is one to start from."""
        leaf = self.run.best[0].leaf if len(self.run.best) == 1 else None
        return Warm(leaf) if isinstance(leaf, BoxLeaf) and leaf.blocks and not leaf.splits else None

    def _tighten(self, ascent: Ascent[MomentRelaxation], choice: Choice, patience: int) -> None:
        """A relaxation that needs no products of bounds is often exact, which is seen sooner without any cuts."""
        ascent.split(1)  # which shows how long a step takes
        ascent.split(int(min(ascent.tuning.stride, ascent.steps_left / 4)) + 1)
        if ascent.relaxation.has_rounds:
            if self.run.settings.cuts and not choice.needs_bounds:
                solve_roughly(ascent, self.run.settings.method)
            tighten(ascent, patience)

    def _bounder(self, choice: Choice) -> NodeBounder:
        run, report = self.run, partial(self.run.report, Snapshot("branching"))
        return NodeBounder(run.form, choice, self._has_cuts, run.settings.method, run.watch, report, self.device)

    def on_progress(self) -> None:
        super().on_progress()
        is_open_ended = self.run.watch.limit == math.inf and not (self.run.settings.plain or self.run.settings.branch)
        if is_open_ended and self.ascent and self.ascent.splitting.steps > MOST_STEPS:
            raise Stop(Status.STALLED)

    def follow_goal(self) -> None:
        """With coefficients of many digits no relaxation proves the exact optimum: the tolerance must do."""
        super().follow_goal()
        run, value, step = self.run, self.run.incumbent.value, self.run.form.lattice.step
        if self.ascent and run.goal is not None and value and step and not run.settings.branch:
            goal = value - run.tolerance(value) if step < FINEST_STEP * abs(value) else value
            self.ascent.aim(min(run.goal, goal), value, self.ascent.rival)

    def proofs(self) -> Sequence[Proof]:
        return super().proofs() if self.ascent and (self.ascent.bound > -math.inf or not self.run.best) else []

    def closing_seconds(self) -> float:
        estimate = 2 * (self._cost.proof_seconds + (self.ascent.relaxation.fact_seconds() if self.ascent else 0))
        return self._centring + max(super().closing_seconds(), estimate)

    def points(self) -> Floats | None:
        if self.ascent is None or not self.ascent.splitting.x.any():
            return None
        return hints(self.ascent.relaxation, self.ascent.splitting.x, self.run.watch.steps.total())
