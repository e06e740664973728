"""Which facts a relaxation may take in, and one round of exchanging them."""

from dataclasses import dataclass

from certlb.solver.facts.pool import Facts
from certlb.solver.sparse.cliques import violated_cliques
from certlb.solver.sparse.cycles import violated_cycles
from certlb.solver.sparse.lowrank import LowRank
from certlb.solver.sparse.products import violated_products

CYCLES, CLIQUES = 1, 3  # new in a round, for each row of V
PRODUCT_TERMS = 20_000, 5  # in a round's new products: at least, and for each row of V; more if the costs are dense


@dataclass(frozen=True)
class Scope:
    cuts: bool = False  # odd cycles
    products: bool = False  # of bounds and linear rows
    wide: bool = False  # if so on any entries of X, which makes S dense, and otherwise along the problem's own graph

    def __bool__(self) -> bool:
        return self.cuts or self.products


def separate(state: LowRank, scope: Scope) -> None:
    """After a round: drop the idle facts, but for the problem's own constraints, and add violated ones."""
    program, v, rng = state.program, state.factor, state.rng
    found = [state.facts.busy(len(program.constraints))]
    if scope.cuts and not program.entries.dense:
        found.append(violated_cycles(program, v, CYCLES * program.order, rng))
    if scope.cuts and scope.wide:
        found.append(violated_cliques(program, v, CLIQUES * program.order, rng))
    if scope.products:
        terms = max(PRODUCT_TERMS[0], PRODUCT_TERMS[1] * program.order, len(program.keys) // 4)
        found.append(violated_products(program, v, terms, rng, local=not scope.wide))
    state.facts = Facts.joined(found)
