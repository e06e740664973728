"""Solutions from the linear program: its own points, and those that HiGHS finds with the integers kept whole."""

import math

import highspy
import numpy as np

from certlb.problem.arrays import Floats
from certlb.solver.linear.book import real
from certlb.solver.linear.program import Program, set_options
from certlb.solver.repair.polish import Polisher
from certlb.solver.tree.node import Context
from certlb.verifier.ledger import WHOLE

POLISH_SHARE, MIXED_SHARE = 0.05, 0.12  # of the engine's time; twice that without a solution
LONGEST_POLISH, BRIEFEST_MIXED, LONGEST_MIXED = 1.0, 0.25, 2.0  # seconds
MOST_POINTS = 3  # that one mixed-integer program hands on


class Finder:
    def __init__(self, polisher: Polisher) -> None:
        self._polisher, self._rng = polisher, np.random.default_rng(0)
        self._polishing = self._mixing = 0.0  # seconds, of which those that brought a gain count less
        self._freedom = 0.5  # the share of the agreeing integers that a neighbourhood leaves open

    def polish(self, program: Program, x: Floats, context: Context, spent: float = math.inf) -> None:
        """From a scaled point, unless polishing has had its share of the seconds that the engine has `spent`."""
        if self._polishing <= POLISH_SHARE * (1 + (context.value is None)) * spent and not context.watch.is_over:
            start, before = context.watch.elapsed, context.value
            point = (x * program.scale)[1 : program.ledger.objective]
            cutoff = math.inf if before is None else real(before) - 1e-8 * abs(real(before))
            if solution := self._polisher.near(point, min(LONGEST_POLISH, context.watch.remaining), cutoff):
                context.offer(solution)
            self._polishing += (context.watch.elapsed - start) * (1 if context.value == before else 0.2)

    def mix(self, program: Program, x: Floats, context: Context, spent: float) -> None:
        """Solve the program with its integers, if that is due: near the best solution and x, where those agree."""
        ledger, watch, before = program.ledger, context.watch, context.value
        z = ledger.objective
        whole = np.flatnonzero((np.array(ledger.values[:z]) == WHOLE) & (program.scale[:z] == 1)).astype(np.int32)
        if not len(whole) or self._mixing > MIXED_SHARE * (1 + (before is None)) * spent or watch.is_over:
            return
        start, highs = watch.elapsed, program.twin()
        seconds = min(max(BRIEFEST_MIXED, MIXED_SHARE * spent / 2), LONGEST_MIXED, watch.remaining / 4)
        options = {
            "time_limit": seconds,
            "mip_improving_solution_save": True,
            "mip_rel_gap": 1e-5,
            "random_seed": int(self._rng.integers(2**30)),
            "mip_heuristic_effort": 0.3,
        }
        set_options(highs, options)
        highs.changeColCost(z, 1)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        if before is not None:
            highs.changeColBounds(z, -math.inf, (real(before) - 1e-5 * abs(real(before))) / program.scale[z])
        if context.solution is not None:
            best = np.array([0, *map(real, context.solution)])[whole]
            is_held = (np.abs(best - x[whole]) < 0.1) & (self._rng.random(len(whole)) > self._freedom)
            highs.changeColsBounds(is_held.sum(), whole[is_held], best[is_held], best[is_held])
        highs.run()
        is_finished = highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit
        self._freedom = min(1.0, self._freedom * 1.3) if is_finished else self._freedom / 2
        for found in highs.getSavedMipSolutions()[::-1][:MOST_POINTS]:
            if context.value == before:
                self.polish(program, np.array(found.col_value), context)
        self._mixing += (watch.elapsed - start) * (1 if context.value == before else 0.3)
