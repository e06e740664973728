"""The relaxation on blocks of monomials, for a polynomial problem, or for a quadratic one at a higher order."""

import math
from collections.abc import Generator, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from certlb.certificate.contents import BoxLeaf
from certlb.problem.arrays import Floats
from certlb.problem.classes import Qap
from certlb.problem.errors import InputError
from certlb.problem.machine import machine_memory
from certlb.problem.polynomials import MAX_TERMS
from certlb.runtime.watch import Status, Stop
from certlb.solver.ascent import schedule
from certlb.solver.ascent.ascent import Ascent
from certlb.solver.ascent.rounds import tighten
from certlb.solver.engines.ascending import THREADED_ORDER, WORTHWHILE_CUTS, Ascending
from certlb.solver.engines.branching import Branching, resumed_tree
from certlb.solver.engines.floor import Floor
from certlb.solver.engines.moment_nodes import MomentBounder, bounded, hints, solve_roughly
from certlb.solver.facts.constraints import unbounded
from certlb.solver.moments.bases import CHEAP_STEP, Choice, Structure
from certlb.solver.moments.constraints import Centred, centred
from certlb.solver.moments.cost import ASTRONOMICAL, Cost
from certlb.solver.moments.relaxation import TUNING, MomentRelaxation
from certlb.solver.moments.start import Warm
from certlb.solver.relaxation.cuts import wait_for_search
from certlb.solver.relaxation.proof import Proof
from certlb.solver.run.job import Job, Moves
from certlb.solver.run.state import Run, TooSlowError
from certlb.solver.tree.boxes import Boxes
from certlb.solver.tree.node import Bounded

SECONDS_PER_PRODUCT = 1.5e-6  # in centring the problem and finding its structure
SET_UP_SHARE, BRIEF = 0.3, 0.1  # of the time that is left, the most that this may take; seconds that it always may
FIRST_STEPS, LATER_STEPS = 15, 70  # that there must be time for, to beat the floor, and a smaller relaxation
ROOT_SHARE, ROOT_LAG = 0.05, 2e-4  # to within which the gap is known before branching; the bound's relative lag
PATIENCE, BRIEF_PATIENCE = 300, 20  # rounds of cuts, and those before a tree or a larger relaxation; see `tighten`
MOST_STEPS = 20_000  # with no time limit; near an optimum of 0 the bound creeps up for ever
FINEST_STEP = Fraction(1, 10**9)  # between the objective's values, relative, that a bound is expected to resolve

Root = Ascent[MomentRelaxation]


def plan(run: Run) -> Job | None:
    if run.model.degree < 3 and (run.settings.order or 1) < 2:
        return None
    if isinstance(run.problem, Qap):
        run.notes.append("the order is ignored, since a QAP has no relaxation on monomials")
        return None
    return Floor(run) if run.form.root.empty else Moments(run)


def _check_centring(run: Run) -> None:
    sums = run.form.objective, *(row.terms for row in run.model.polynomial_rows)
    products = sum(map(run.form.root.expansion, sums))
    if products > min(MAX_TERMS, max(SET_UP_SHARE * run.watch.remaining, BRIEF) / SECONDS_PER_PRODUCT):
        cause = InputError if products > MAX_TERMS else TooSlowError
        raise cause(f"centring the variables would take about {min(products, ASTRONOMICAL):.2g} products of terms")


class Moments(Ascending[MomentRelaxation]):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._cost = Cost([])  # of the relaxation at work
        self._has_cuts = run.cuts and bool(run.settings.cuts or not run.branches)
        self._slowness = 1.0  # the measured time of a proof, over its estimate
        self._centring = 0.0  # seconds that the verifier takes for the problem itself

    @cached_property
    def _problem(self) -> Centred:
        return centred(self.run.form)

    def climb(self) -> Moves:
        run, settings = self.run, self.run.settings
        run.report()
        with run.watch.abandonable(bool(run.best)):
            if not (choices := self._choices()):
                return Status.STALLED
        if leaves := resumed_tree(run, boxes=True):
            yield self._tree(choices[-1], leaves, None)
            return Status.STALLED
        if max(choices[-1].cost.orders, default=0) >= THREADED_ORDER:
            self.threads = run.most_threads
            run.use_threads(self.threads)
        choice, *larger = choices
        ascent = self._begin(choice)
        for following in larger:
            yield from self._tighten(ascent, choice, BRIEF_PATIENCE)
            solve_roughly(ascent, settings.method)
            run.keep(self)
            if obstacle := self._obstacle(following.cost, LATER_STEPS):
                run.skip(obstacle)
            else:
                ascent = self._begin(choice := following)
        if not settings.plain:
            yield from self._tighten(ascent, choice, BRIEF_PATIENCE if run.branches else PATIENCE)
        if run.branches:
            ascent = yield from self._plant(ascent, choice)
            if ascent.relaxation.has_rounds:
                yield from tighten(ascent, PATIENCE)
        return (yield from self.converge(ascent))

    def _choices(self) -> list[Choice]:
        """The largest relaxation that fits, after a smaller one if it is slow."""
        run = self.run
        _check_centring(run)
        if (j := unbounded(run.form.root, self._problem.objective)) is not None:
            raise InputError(f"the relaxation on monomials needs bounds on variable {run.model.label(j)}")
        self._centring = SECONDS_PER_PRODUCT * run.form.root.expansion(run.form.objective)
        choices = Structure(self._problem, run.settings.order).choices()
        self.device = run.device(Cost(choices[-1].cost.orders[-1:]).step_seconds)  # many small blocks gain nothing
        obstacles = [self._obstacle(choice.cost, LATER_STEPS if k else FIRST_STEPS) for k, choice in enumerate(choices)]
        if obstacles[-1]:
            if run.settings.plain:
                raise obstacles[-1]
            run.skip(obstacles[-1])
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

    def _plant(self, ascent: Root, choice: Choice) -> Generator[Job | None, None, Root]:
        """The tree, with cuts if they close much of the gap. Returns the tighter root."""
        run, method = self.run, self.run.settings.method
        schedule.approach(ascent, method, ROOT_LAG * ascent.size, ROOT_SHARE)
        run.search()
        root, cuts = bounded(ascent), self._has_cuts
        if run.cuts and not cuts:
            run.keep(self)
            wait_for_search(max(choice.cost.orders, default=0), run.pulse)
            self._has_cuts, plain = True, ascent
            ascent = self._begin(choice)
            ascent.split(ascent.tuning.stride)
            yield from tighten(ascent, BRIEF_PATIENCE)
            if cuts := ascent.estimate - plain.estimate > WORTHWHILE_CUTS * plain.gap:
                schedule.approach(ascent, method, ROOT_LAG * ascent.size, ROOT_SHARE)
                root = bounded(ascent)
        self._has_cuts = cuts
        yield self._tree(choice, [root.proof], root)
        return ascent

    def _tree(self, choice: Choice, leaves: Sequence[Proof], root: Bounded | None) -> Job:
        run, most_jobs = self.run, max(1, (machine_memory() or math.inf) // (choice.cost.memory + 10**8) - 1)
        cuts, method = self._has_cuts, run.settings.method
        bounder = MomentBounder(run.form, choice.bases, choice.needs_bounds, cuts, method, self.device)
        return Branching(self, run, Boxes(run.form, bounder), leaves, root, most_jobs)

    def _begin(self, choice: Choice) -> Root:
        run, self._cost, self.ascent = self.run, choice.cost, None
        run.report()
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

    def _tighten(self, ascent: Root, choice: Choice, patience: int) -> Iterator[None]:
        """A relaxation that needs no products of bounds is often exact, which is seen sooner without any cuts."""
        ascent.split(1)  # which shows how long a step takes
        ascent.split(int(min(ascent.tuning.stride, ascent.steps_left / 4)) + 1)
        if ascent.relaxation.has_rounds:
            if self._has_cuts and not choice.needs_bounds:
                solve_roughly(ascent, self.run.settings.method)
            yield from tighten(ascent, patience)

    def on_progress(self) -> None:
        super().on_progress()
        is_open_ended = self.run.watch.limit == math.inf and not (self.run.settings.plain or self.run.branches)
        if is_open_ended and self.ascent and self.ascent.splitting.steps > MOST_STEPS:
            raise Stop(Status.STALLED)

    def follow_goal(self) -> None:
        """With coefficients of many digits no relaxation proves the exact optimum: the tolerance must do."""
        super().follow_goal()
        run, value, step = self.run, self.run.incumbent.value, self.run.form.lattice.step
        if self.ascent and run.goal is not None and value and step and not run.branches:
            goal = value - run.tolerance(value) if step < FINEST_STEP * abs(value) else value
            self.ascent.aim(min(run.goal, goal), value, self.ascent.rival)

    def proofs(self) -> Sequence[Proof]:
        if not (self.ascent and (self.ascent.bound > -math.inf or not self.run.best)):
            return []
        before, proofs = self.ascent.proof, super().proofs()
        if self.ascent.proof is not before:
            self._slowness *= self.ascent.seconds_to_verify / self.proving_seconds()
        return proofs

    def proving_seconds(self) -> float:
        facts = self.ascent.relaxation.fact_seconds() if self.ascent else 0
        return self._slowness * (self._cost.proof_seconds + facts) + 1e-6

    def closing_seconds(self) -> float:
        """The last dual is made into a leaf, proven, written and verified."""
        return self._centring + 2.6 * self.proving_seconds()

    def points(self) -> Floats | None:
        if self.ascent is None or not self.ascent.splitting.x.any():
            return None
        return hints(self.ascent.relaxation, self.ascent.splitting.x, self.run.watch.steps.total())
