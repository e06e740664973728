"""Writes the problems of this folder: python instances/generate.py [FOLDER].

Each has its own seed, and only `random.random` is used, whose sequence Python promises to keep.
"""

import json
import math
import random
import sys
from itertools import combinations, combinations_with_replacement
from pathlib import Path


class Dice:
    def __init__(self, seed):
        self._random = random.Random(seed).random

    def integer(self, least, most):
        return least + int(self._random() * (most - least + 1))

    def chance(self, probability):
        return self._random() < probability

    def pairs(self, n, density):
        """Some of the pairs i < j, counted from 1."""
        return [pair for pair in combinations(range(1, n + 1), 2) if self.chance(density)]

    def symmetric(self, n, least, most, density=1.0, diagonal=False):
        matrix = [[0] * n for _ in range(n)]
        for i, j in (combinations_with_replacement if diagonal else combinations)(range(n), 2):
            if self.chance(density):
                matrix[i][j] = matrix[j][i] = self.integer(least, most)
        return matrix


def text(*rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def qap(dice, rows, columns):
    """Random flows, and Manhattan distances on a grid."""
    places = [divmod(k, columns) for k in range(rows * columns)]
    distances = [[abs(a - c) + abs(b - d) for c, d in places] for a, b in places]
    return text([len(places)], [], *dice.symmetric(len(places), 1, 9, 0.7), [], *distances)


def clustered_qap(dice, n):
    """Badly scaled: places in four clusters, and flows that span four powers of ten."""
    centres = [(dice.integer(0, 1000), dice.integer(0, 1000)) for _ in range(4)]
    places = [[c + dice.integer(-100, 100) for c in centres[k % 4]] for k in range(n)]
    distances = [[round(math.dist(p, q)) for q in places] for p in places]
    flows = [[int(10 ** (dice.integer(-600, 400) / 100)) * (i != j) for j in range(n)] for i in range(n)]
    return text([n], *distances, *flows)


def qubo(dice, n):
    q = dice.symmetric(n, -50, 50, 0.4, diagonal=True)
    entries = [(i + 1, j + 1, q[i][j]) for i, j in combinations_with_replacement(range(n), 2) if q[i][j]]
    return text([n, len(entries)], *entries)


def ising(dice, side):
    """A spin glass on a torus, in a weak field."""
    n = side * side
    bonds = [(k, j) for k in range(n) for j in ((k + side) % n, k - k % side + (k + 1) % side)]
    problem = {
        "class": "model",
        "sense": "min",
        "variables": [{"kind": "spin", "name": f"s{k}"} for k in range(n)],
        "linear": [[k, dice.integer(-5, 5) / 10] for k in range(n)],
        "quadratic": [[i, j, 1 if dice.chance(0.5) else -1] for i, j in bonds],
    }
    return "{\n" + ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in problem.items()) + "\n}\n"


def maxcut(dice, n):
    edges = [(i, j, dice.integer(1, 9)) for i, j in dice.pairs(n, 0.3)]
    return text([n, len(edges)], *edges)


def graph(dice, n, density, weighted):
    edges = [("e", i, j) for i, j in dice.pairs(n, density)]
    weights = [("n", k + 1, dice.integer(1, 20)) for k in range(n) if weighted]
    return text(["p edge", n, len(edges)], *weights, *edges)


def box_qp(dice, n):
    return text([n], [dice.integer(-50, 50) for _ in range(n)], *dice.symmetric(n, -50, 50, 0.6, diagonal=True))


def knapsack(dice, n):
    profits, weights = dice.symmetric(n, 1, 99, 0.5, diagonal=True), [dice.integer(1, 50) for _ in range(n)]
    triangle = [profits[i][i + 1 :] for i in range(n - 1)]
    own = [profits[i][i] for i in range(n)]
    return text([f"knapsack{n}"], [n], own, *triangle, [], [0], [sum(weights) // 2], weights)


def multi_knapsack(dice, n, count):
    names = [f"item{k + 1}" for k in range(n)]
    own = [f"+ {dice.integer(1, 30)} {name}" for name in names]
    joint = [[f"  + {2 * dice.integer(1, 20)} item{i} * item{j}"] for i, j in dice.pairs(n, 0.25)]
    rows = []
    for k in range(count):
        weights = [dice.integer(1, 20) for _ in names]
        terms = (f"+ {weight} {name}" for weight, name in zip(weights, names, strict=True))
        rows.append([f" resource{k + 1}:", *terms, "<=", sum(weights) // 2])
    objective = [[" profit:", *own, "+ ["], *joint, [" ] / 2"]]
    return text(["Maximize"], *objective, ["Subject To"], *rows, ["Binary"], ["", *names], ["End"])


def plants(dice, n):
    """Which plants to open, how many shifts to run and how much to make, with economies of scale."""
    ks = range(1, n + 1)
    costs = [f"+ {dice.integer(20, 60)} open{k} + {dice.integer(4, 9)} shifts{k} + 3.5 make{k}" for k in ks]
    savings = [f"- 0.{dice.integer(10, 30)} make{k}^2" for k in ks]
    return text(
        ["Minimize"],
        [" cost:", *costs, "+ [", *savings, "] / 2"],
        ["Subject To"],
        [" demand:", *(f"+ make{k}" for k in ks), "=", 5 * n + 0.5],
        *([f" staff{k}: shifts{k} - 3 open{k} <= 0"] for k in ks),
        *([f" output{k}: make{k} - {dice.integer(3, 5)} shifts{k} <= 0"] for k in ks),
        ["Binary"],
        ["", *(f"open{k}" for k in ks)],
        ["General"],
        ["", *(f"shifts{k}" for k in ks)],
        ["End"],
    )


def instances():
    return {
        "qap6.dat": qap(Dice(1), 2, 3),
        "qap12.dat": qap(Dice(2), 3, 4),
        "qap14.dat": clustered_qap(Dice(14), 14),
        "qubo30.sparse": qubo(Dice(3), 30),
        "ising25.json": ising(Dice(4), 5),
        "maxcut30.mc": maxcut(Dice(5), 30),
        "clique30.clq": graph(Dice(6), 30, 0.5, weighted=False),
        "stable25.mis": graph(Dice(7), 25, 0.2, weighted=True),
        "box15.in": box_qp(Dice(8), 15),
        "knapsack20.qkp": knapsack(Dice(9), 20),
        "multiknapsack15.lp": multi_knapsack(Dice(10), 15, 3),
        "plants3.lp": plants(Dice(11), 3),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in instances().items():
        (folder / name).write_text(content, encoding="ascii", newline="\n")
