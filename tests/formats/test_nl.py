"""AMPL's .nl files. The binary sample is the text one as AMPL's solver library rewrites it."""

import itertools
import random
import struct
from fractions import Fraction as F

import pytest

import certlb
from certlb.formats.reading import read_file
from certlb.problem.errors import InputError, ProofError
from certlb.problem.model import evaluated


def nl(formula, *, variables=2, nonlinear="0 0 0", whole="0 0 0 0 0", defined=0, above=""):
    """A file that minimises a formula, whose records are parted by blanks."""
    header = [f"{variables} 0 1 0 0", "0 1", "0 0", nonlinear, "0 0 0 1", whole, "0 0", "0 0", f"{defined} 0 0 0 0"]
    records = [*above.split(), "O0_0", *formula.split(), "b", *["0_-2_3"] * variables]
    return "\n ".join(["g3 1 1 0 # problem", *header]) + "\n" + "\n".join(records).replace("_", " ") + "\n"


def allows(model, point):
    try:
        model.value(tuple(map(F, point)))
    except ProofError:
        return False
    return True


def test_text_and_binary_hold_the_same_decimals(samples):
    model = read_file(samples / "blend.nl").problem
    assert read_file(samples / "blend_binary.nl").problem == model
    assert [v.kind for v in model.variables] == ["continuous", "integer", "continuous", "binary"]
    assert model.objective == {(): 7, (2,): F(3, 10), (3,): 1, (0, 0): 1, (2, 2, 2): -1} and model.sense == "max"
    assert [(row.name, row.relation, row.rhs) for row in model.constraints] == [
        ("C2", "=", 1),
        ("C0", ">=", -1),
        ("C0", "<=", 4),
        ("C1", "<=", F(7, 3)),
        ("SOS1 1", "=", 0),
    ]
    assert model.constraints[1].terms == {(0, 0): F(1, 100), (0, 0, 1): F(1, 5), (0, 0, 1, 1): 1}


def test_big_endian_with_short_and_long_constants(read):
    header = nl("n0", variables=1).replace("g3", "b3").replace("0 0 0 1", "0 0 2 1").partition("O0")[0]
    body = struct.pack(
        ">cii ci ch ci ci cd cc", b"O", 0, 0, b"o", 0, b"s", -3, b"o", 2, b"l", 70000, b"n", 0.1, b"b", b"3"
    )
    assert read("a.nl", header.encode() + body).problem.constant == 6997


@pytest.mark.parametrize("name", ["blend.nl", "blend_binary.nl"])
def test_a_file_cut_at_any_byte_is_refused(samples, refusal, name):
    content = (samples / name).read_bytes()
    for end in range(400, len(content)):
        refusal(name, content[:end])


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("o3 v0 n3", {(0,): F(1, 3)}),
        ("o3 v0 o1 o0 v1 n0.5 v1", {(0,): 2}),
        ("o5 o0 v0 n0.1 o0 n1 n1", {(0, 0): 1, (0,): F(1, 5), (): F(1, 100)}),
        ("o2 o5 n2 n-2 o5 v0 n0", {(): F(1, 4)}),
        ("o54 3 o15 n-2 o13 n1.5 o12 2 n1 n1e-3", {(): 4}),
        ("o0 " * 5000 + "v0 " * 5001, {(0,): 5001}),
        ("o16 " * 5001 + "v1", {(1,): -1}),
    ],
    ids=range(7),
)
def test_formulas(read, formula, terms):
    assert read("a.nl", nl(formula)).problem.objective == {(): 0} | terms


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (nl("o0 v0 o41 v1"), "in the objective 'O0', the function 'sin' is not polynomial"),
        (nl("o2 n0 v2", defined=1, above="V2_0_0 o44 v0"), "in the objective 'O0', the function 'exp' is not"),
        (nl("o15 v0"), "'abs' is not"),
        (nl("o39 n2"), "'sqrt' is not"),
        (nl("o35 o22 v0 n1 v0 v1"), "'if' is not"),
        (nl("o64 2 n-1 n0 n1 v0"), "a piecewise-linear term is not"),
        (nl("f0_2 v0 h3:a#b", above="F0_1_-1_gamma"), "the imported function 'gamma' is not"),
        (nl("o99 v0"), "the operator o99"),
        (nl("o3 n1 v0"), "division by a variable is not"),
        (nl("o3 v0 o1 v1 v1"), "division by 0"),
        (nl("o5 v0 n0.5"), "the power 1/2 is not"),
        (nl("o5 v0 n-1"), "the power -1 is not"),
        (nl("o5 n2 v0"), "a variable in its exponent"),
        (nl("o5 v0 n101"), "at most 100 factors"),
        (nl("o5 o5 o5 n10 n99 n99 n99"), "digits"),
        (nl("o5 o54 4000 " + " ".join(f"v{j}" for j in range(4000)) + " n2", variables=4000), "too long to expand"),
        (nl("nInfinity"), "infinite"),
        (nl("n1,5"), "not a number"),
        (nl("v2", defined=1), "before it is defined"),
        (nl("v0", above="O0_0 v1"), "second O"),
        (nl("v0").replace(" 2 0 1 0 0", " 2 0 2 0 0"), "2 objectives"),
        (nl("v0").replace(" 2 0 1 0 0", " 2 0 1 0 0 1"), "logical constraints"),
        (nl("v0", whole="1 0 0 0 0"), "among the binaries"),
        (nl("v0", nonlinear="0 2 0", whole="0 1 0 0 1"), "do not fit"),
        (nl("o2 v0 v1", nonlinear="0 1 0", whole="0 0 0 0 1"), "do not fit"),
        (nl("v0", above="S0_2_sosno 0_-1 1_-1"), "two weights of 'SOS2 -1' are equal"),
    ],
    ids=range(26),
)
def test_refusals(refusal, content, message):
    assert message in refusal("a.nl", content)


def test_names_beside_the_file(samples, write, read, refusal):
    content = (samples / "blend.nl").read_text()
    write("named.col", "x[1]\r\ny['a b']\r\nz\r\nopen\r\n"), write("named.row", "band\ncap\none\nprofit\n")
    model = read("named.nl", content).problem
    assert [v.name for v in model.variables] == ["x[1]", "y['a b']", "z", "open"] and model.rows[0].name == "one"
    assert "in row 'cap', the function 'log' is not" in refusal("named.nl", content.replace("C1\n", "C1\no43\n"))
    write("named.col", "x\ny\n")
    assert "'named.col' is left out" in read("named.nl", content).warnings[0]


@pytest.mark.parametrize(("in_row", "in_objective"), [([0, 1, 2], [0, 3, 4, 5]), ([0, 3, 4, 5], [0, 1, 2])])
def test_jump_counts_the_groups_of_variables_in_its_own_way(read, in_row, in_objective):
    sizes = f"{len(in_row)} {len(in_objective)}"
    lines = ["g3 1 1 0", "6 1 1 0 0 0", "1 1", "0 0", f"{sizes} 1", "0 0 0 1", "0 0 0 1 1", sizes, "0 0", "0 0 0 0 0"]
    lines += ["C0", "o2", "v0", "v0", "O0 0", "o2", "v0", "v0", "r", "1 4", "b", *["0 0 9"] * 6]
    for letter, group in ("J", in_row), ("G", in_objective):
        lines += [f"{letter}0 {len(group)}", *(f"{j} 1" for j in group)]
    model = read("a.nl", "\n".join(lines) + "\n").problem
    assert [j for j, v in enumerate(model.variables) if v.kind == "integer"] == [2, 5]
    assert "read as JuMP's" in model.doubts[0]  # AMPL's counts would make them 2 and 3
    lines[lines.index("O0 0") + 3] = f"v{in_objective[-1]}"
    lines[lines.index("C0") + 3] = f"v{in_row[-1]}"
    assert not read("b.nl", "\n".join(lines) + "\n").problem.doubts  # by those, a linear variable is in a product


def random_pyomo(seed):
    """Variables of each kind in each group, and nested formulas that share named parts."""
    pe, rng = pytest.importorskip("pyomo.environ"), random.Random(seed)
    model = pe.ConcreteModel()
    model.x = pe.Var(range(10), domain=lambda *_: rng.choice([pe.Reals, pe.Integers, pe.Binary]), bounds=(-2, 3))
    model.shared, model.rows = pe.Expression(range(2)), pe.ConstraintList()

    def formula(leaves, depth):
        if not depth:
            return rng.choice(leaves) * (rng.randint(1, 40) / 8) + rng.randint(-2, 2)
        a, b = formula(leaves, depth - 1), formula(leaves, rng.randrange(depth))
        return rng.choice([a + b, a - b, a * b, -a, a**2, a / 4 + b])

    x = list(model.x.values())
    for k in range(2):
        model.shared[k] = formula([*rng.sample(x, 2), *list(model.shared.values())[:k]], 1)
    in_rows, in_objective = ([*rng.sample(x, rng.randint(1, 5)), model.shared[rng.randrange(2)]] for _ in range(2))
    for _ in range(3):
        model.rows.add((-100.5, formula(in_rows, rng.randrange(3)) + 0.125 * rng.choice(x), 200))
    model.goal = pe.Objective(expr=formula(in_objective, rng.randrange(3)) + sum(x), sense=rng.choice([1, -1]))
    return model


@pytest.mark.parametrize("seed", range(15))
def test_pyomo_agrees_on_kinds_and_values(tmp_path, seed):
    theirs, rng = random_pyomo(seed), random.Random(seed)
    theirs.write(str(tmp_path / "a.nl"), io_options={"symbolic_solver_labels": True})
    model = read_file(tmp_path / "a.nl").problem
    x, point = [theirs.find_component(v.name) for v in model.variables], [F(rng.randint(-9, 9), 4) for _ in range(10)]
    assert [v.kind != "continuous" for v in model.variables] == [v.is_integer() for v in x]
    for v, value in zip(x, point, strict=True):
        v.set_value(float(value), skip_validation=True)
    assert (evaluated(model.objective, point), model.sign) == (pytest.approx(theirs.goal(), 1e-12), theirs.goal.sense)
    assert len(model.constraints) == 6
    for row in model.constraints:
        excess = theirs.find_component(row.name)() - (200 if row.relation == "<=" else -100.5)
        assert evaluated(row.excess, point) == pytest.approx(excess, 1e-12)


def test_pyomos_sets_and_complementarity(tmp_path):
    pe = pytest.importorskip("pyomo.environ")
    from pyomo.mpec import Complementarity, complements

    theirs = pe.ConcreteModel()
    x = theirs.x = pe.Var(range(3), bounds=(0, 2))
    theirs.y = pe.Var()
    theirs.goal = pe.Objective(expr=sum(x.values()) + theirs.y)
    theirs.set = pe.SOSConstraint(var=x, sos=2, weights={0: 5, 1: 0, 2: 3})
    theirs.pair = Complementarity(expr=complements(theirs.y <= 1, x[0] - 1 >= 0))
    pe.TransformationFactory("mpec.nl").apply_to(theirs)
    with pytest.raises(InputError, match="has left a condition"):
        certlb.solve(theirs)
    theirs.write(str(tmp_path / "a.nl"), io_options={"symbolic_solver_labels": True})
    model = read_file(tmp_path / "a.nl").problem
    for a, b, c, y in itertools.product(range(3), range(2), range(2), (-1, 0, 1)):
        values = {"x[0]": a, "x[1]": b, "x[2]": c, "y": y, "pair.bv": 1 - a}
        wanted = a * b == 0 and a >= 1 and (a == 1 or y == 1)
        assert allows(model, [values[v.name] for v in model.variables]) == wanted


def test_complementarity_with_two_bounds(read):
    content = nl("n0", above="C0 v1 r 5_3_1").replace(" 2 0 1 0 0", " 2 1 1 0 0")
    points = [
        point for point in itertools.product((-2, 0, 3), (-1, 0, 1)) if allows(read("a.nl", content).problem, point)
    ]
    assert points == [(-2, 0), (-2, 1), (0, 0), (3, -1), (3, 0)]


def test_without_an_objective(read):
    content = nl("n0").replace("O0 0\nn0\n", "").replace(" 2 0 1 0 0", " 2 0 0 0 0")
    assert read("a.nl", content).problem.objective == {(): 0}
    with pytest.raises(InputError, match="segment O0 is missing"):
        read("a.nl", nl("n0").replace("O0 0\nn0\n", ""))


def test_a_huge_end_of_a_row_counts(read):
    content = nl("v0", above="C0 o5 o2 n1000 v0 n7 r 1_1e21").replace(" 2 0 1 0 0", " 2 1 1 0 0")
    model = read("a.nl", content.replace("0 -2 3", "0 -1e20 1e30")).problem
    assert allows(model, (1, 0)) and not allows(model, (2, 0)) and model.variables[1].upper is None
