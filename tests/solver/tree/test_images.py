"""Symmetry in a tree."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate.contents import Cut, Leaf
from certlb.certificate.triangle import pack
from certlb.problem.classes import Qap
from certlb.problem.errors import ProofError
from certlb.problem.reduction import reduce
from certlb.runtime.watch import Watch
from certlb.solver.engines import branching
from certlb.solver.engines.dense_nodes import DenseBounder
from certlb.solver.relaxation import symmetry
from certlb.solver.relaxation.dense import Scaling, into_dual_cone
from certlb.solver.relaxation.proof import inherited, prove
from certlb.solver.run import claims
from certlb.solver.run.settings import Settings
from certlb.solver.schedule.loop import solve
from certlb.solver.tree import best_first as tree
from certlb.solver.tree.fixings import Fixings
from certlb.solver.tree.images import Image, Mirror
from certlb.solver.tree.worker import Alone
from certlb.verifier.tree import check_cover
from certlb.verifier.verdict import verify
from tests.solver.examples import grid_qap, random_qap
from tests.support import brute_force

NOISE = Fraction(1, 10**6)
ROOT = (Image(0, ()),)
TWO_SIDED = Qap(grid_qap(1, 4, 0).a, grid_qap(2, 2, 0).a)  # whose images may hold together in one permutation
PROBLEMS = [grid_qap(2, 2, 0), grid_qap(1, 4, 1), TWO_SIDED, grid_qap(2, 3, 2), random_qap(3, 0)]


def random_proof(reduction, fixings, rng):
    form = reduction.form.node(fixings)
    y2 = into_dual_cone(form, rng.integers(-9, 10, (form.order,) * 2))
    columns = np.sort(rng.permutation(form.order)[:3]).tolist()
    cut = Cut(5, tuple(columns), (1, -1, 2)[: len(columns)])
    return prove(reduction, Leaf(fixings, Fraction(1000), 0, pack(y2), (cut,)))


def mirrored(reduction, source, images):
    return [Mirror(reduction).proof(source, image) for image in images]


def random_nodes(reduction, rng, splits):
    mirror, nodes = Mirror(reduction), [ROOT]
    for _ in range(splits):
        nodes += mirror.split(nodes.pop(rng.integers(len(nodes))), int(rng.integers(1, reduction.form.order)))
    return nodes


@given(st.sampled_from(PROBLEMS), st.integers(0, 1000))
def test_images_cover_the_root_and_prove_what_their_original_does(problem, seed):
    reduction, rng = reduce(problem), np.random.default_rng(seed)
    nodes = random_nodes(reduction, rng, 4)
    check_cover(sorted(image.fixings for images in nodes for image in images))
    for images in nodes:
        proofs = mirrored(reduction, random_proof(reduction, images[0].fixings, rng), images)
        assert [proof.leaf.fixings for proof in proofs] == [image.fixings for image in images]
        assert all(proof.raw > proofs[0].raw - NOISE for proof in proofs)


@given(st.sampled_from(PROBLEMS), st.integers(0, 1000))
def test_gathering_keeps_every_leaf_and_lowers_none(problem, seed):
    reduction, rng = reduce(problem), np.random.default_rng(seed)
    paths = [image.fixings for images in random_nodes(reduction, rng, 3) for image in images]
    before, mirror = {path: random_proof(reduction, path, rng) for path in paths}, Mirror(reduction)
    after = [each for proof, images in mirror.gather(before.values()) for each in mirrored(reduction, proof, images)]
    assert sorted(proof.leaf.fixings for proof in after) == sorted(paths)
    assert all(proof.raw > before[proof.leaf.fixings].raw - NOISE for proof in after)


def test_the_corners_of_a_grid_are_one_node_and_are_found_again():
    reduction = reduce(grid_qap(2, 3, 0))
    mirror, corners = Mirror(reduction), {1, 13, 19, 31}  # with facility 0
    one, (zero,) = mirror.split(ROOT, 1)
    assert {image.fixings[-1] for image in one} == {(j, 1) for j in corners}
    assert set(zero.fixings) == {(j, 0) for j in corners}
    root = random_proof(reduction, (), np.random.default_rng(0)).leaf
    proofs = [prove(reduction, inherited(reduction, root, image.fixings)) for image in (*one, zero)]
    assert sorted(len(images) for _, images in mirror.gather(proofs)) == [1, 4]


@pytest.mark.parametrize("problem", PROBLEMS[:3])
def test_a_tree_grown_to_its_end_solves_one_node_for_all_its_images(problem, monkeypatch):
    reduction, solved, solve_node = reduce(problem), [], Fixings.solve
    monkeypatch.setattr(Fixings, "solve", lambda *args: solved.append(args[1]) or solve_node(*args))
    domain = Fixings(reduction, DenseBounder(reduction, Scaling.choose(reduction.form), "secant", False, 3.0))
    grown = tree.Tree(domain, domain.nodes([random_proof(reduction, (), np.random.default_rng(0))]))
    while grown.step(Alone(Watch(), None)):
        pass
    certificate = claims.assemble(problem, (), grown.proofs(), None)
    assert verify(certificate).proven == brute_force(problem)
    assert grown.leaves == len(certificate.leaves) > 2 * sum(isinstance(leaf, Leaf) for leaf in certificate.leaves)
    assert sum(len(node.images) for node in solved) > 1.5 * len(solved)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_symmetric_tree_is_stopped_and_resumed(tmp_path, monkeypatch, jobs):
    monkeypatch.setattr(branching, "ALONE_SECONDS", 0)
    problem, output = grid_qap(3, 4, 6), tmp_path / "cert.json"
    root = solve(problem, Settings())
    partial = solve(problem, Settings(branch=True, jobs=1, target=root.bound + 2, output=output))
    assert (partial.status, partial.nodes > 1) == ("target", True)
    rest = solve(problem, Settings(jobs=jobs, output=output, resume=True))
    assert rest.status == "optimal" and rest.steps["branching"] > 0


def test_an_image_that_has_lost_its_original_is_given_a_matrix_of_its_own():
    reduction = reduce(grid_qap(2, 3, 0))
    mirror = Mirror(reduction)
    images = mirror.split(ROOT, 1)[0]
    image = mirror.proof(random_proof(reduction, images[0].fixings, np.random.default_rng(0)), images[1])
    ((source, _),) = mirror.gather([image])
    assert source.leaf.fixings == images[1].fixings and source.raw > image.raw - NOISE


def test_a_false_symmetry_is_refused(monkeypatch):
    false = symmetry.reflection_group(grid_qap(2, 2, 0))
    monkeypatch.setattr("certlb.solver.tree.images.reflection_group", lambda _: false)
    reduction = reduce(random_qap(4, 0))
    images = Mirror(reduction).split(ROOT, 1)[0]
    with pytest.raises(ProofError, match="symmetry changes the problem"):
        mirrored(reduction, random_proof(reduction, images[0].fixings, np.random.default_rng(0)), images)
