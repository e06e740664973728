"""A leaf with colours, whose bound is worked out exactly."""

from itertools import combinations

from .basics import Exact, NotProven, Record, goal_of, require, step_of
from .model import Model


def check_colours(graph: Model, leaf: Record, claim: Exact) -> None:
    f, colours = [graph.sign * weight for weight in graph.problem["weights"]], leaf["colours"]
    named = [v for colour in colours for v in colour]
    require(len(named) == len(set(named) & set(range(len(f)))), "a vertex in colours is out of range, or occurs twice")
    exclusive = all(graph.has_pair(i, j) for colour in colours for i, j in combinations(colour, 2))
    require(exclusive, "two vertices of one colour are not a pair of the model", NotProven)
    alone = [[v] for v in set(range(len(f))) - set(named)]
    bound = sum(min([0, *(f[v] for v in colour)]) for colour in colours + alone)
    require(goal_of(claim, 0, step_of(f)).met_by(bound), "the colours' bound is too weak for the claim", NotProven)
