"""No output loses a file, or opens one to more people."""

import os
import stat
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import certlb
from certlb.certificate.files import atomic_write
from certlb.solver.run.checkpoint import Reach
from tests.cli.running import INSTANCES, run, run_json

QAP, LARGER = INSTANCES / "qap6.dat", INSTANCES / "qap12.dat"
WRITERS = {
    "out.json": lambda result, path, **options: result.certificate.save(path, **options),
    "out.npz": lambda _, path, **options: certlb.export(QAP, path, **options),
    "out.mat": lambda _, path, **options: certlb.export(QAP, path, **options),
    **dict.fromkeys(("out.png", "out.svg", "out.pdf"), certlb.Result.plot),
}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def result():
    return certlb.solve(QAP)


def modes():
    return {name: stat.S_IMODE(os.stat(name).st_mode) for name in os.listdir()}


def private(name, content="my thesis"):
    Path(name).write_text(content)
    Path(name).chmod(0o600)


@pytest.mark.parametrize("name", WRITERS)
def test_a_foreign_file_is_kept_and_an_own_one_replaced_with_their_modes(result, name):
    private(name)
    with pytest.warns(RuntimeWarning, match="kept out.kept-1"):
        WRITERS[name](result, name)
    WRITERS[name](result, name)
    kept = name.replace(".", ".kept-1.")
    assert modes() == {name: 0o600, kept: 0o600} and Path(kept).read_text() == "my thesis"
    Path(kept).replace(name)
    WRITERS[name](result, name, overwrite=True)
    assert modes() == {name: 0o600}


def test_a_copy_keeps_the_mode_where_there_are_no_hard_links(result, monkeypatch):
    def no_links(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", no_links)
    private("c.json")
    with pytest.warns(RuntimeWarning):
        result.certificate.save("c.json")
    assert set(modes().values()) == {0o600} and Path("c.kept-1.json").read_text() == "my thesis"


def test_drafts_and_checkpoints_are_as_private_as_the_certificate():
    private("c.json", "")
    with atomic_write("c.json"):
        assert list(modes().values()) == [0o600, 0o600]
    certlb.solve(LARGER, output="c.json", target=700)
    assert modes() == {"c.json": 0o600, "c.json.checkpoint": 0o600}


@pytest.mark.parametrize(
    ("change", "words"),
    [({"bound": 127}, "stronger bound 128"), ({"solution": None}, "better solution"), ({"bound": 129}, "not verify")],
)
def test_a_certificate_gives_way_only_to_one_that_is_as_good(result, change, words):
    result.certificate.save("c.json")
    with pytest.warns(RuntimeWarning, match=words):
        replace(result.certificate, **change).save("c.json")
    assert certlb.verify("c.kept-1.json").optimal


def test_a_weaker_certificate_is_replaced(result):
    replace(result.certificate, bound=127).save("c.json")
    result.certificate.save("c.json")
    assert os.listdir() == ["c.json"] and certlb.verify("c.json").optimal


def test_saving_leaves_a_checkpoint_with_its_certificate(result):
    certlb.solve(LARGER, output="c.json", target=700).certificate.save("c.json")
    assert sorted(os.listdir()) == ["c.json", "c.json.checkpoint"]
    with pytest.warns(RuntimeWarning):
        result.certificate.save("c.json")
    assert sorted(os.listdir()) == ["c.json", "c.kept-1.json", "c.kept-1.json.checkpoint"]
    assert Reach.of(Path("c.kept-1.json.checkpoint")).order == 145


def test_a_plot_of_another_problem_or_an_edited_one_is_kept(result):
    assert [run_json("solve", QAP, "--plot", "p.svg")["kept"] for _ in range(2)] == [[], []]
    ElementTree.parse("p.svg")
    Path("p.svg").write_bytes(Path("p.svg").read_bytes().replace(b"#0072b2", b"#ff0000"))
    assert "p.kept-1.svg" in run("solve", QAP, "--plot", "p.svg").stdout
    with pytest.warns(RuntimeWarning, match="p.kept-2.svg"):
        certlb.solve(certlb.qubo([[1]])).plot("p.svg")


def test_a_sealed_png_is_well_formed(result):
    result.plot("p.png")
    with pytest.importorskip("PIL.Image").open("p.png") as image:
        image.verify()


@pytest.mark.parametrize("call", [certlb.solve, certlb.export])
def test_an_input_is_refused_in_python_too(call):
    Path("p.npz").write_bytes(b"whatever")
    with pytest.raises(certlb.InputError, match="would overwrite"):
        call("p.npz", output="./p.npz", overwrite=True)


def test_a_solve_that_fails_says_what_it_kept(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("certlb.solver.schedule.loop.verify", interrupt)
    private("cert.json")
    assert "note: kept cert.kept-1.json" in run("solve", QAP, status=130).stderr
    assert Path("cert.kept-1.json").read_text() == "my thesis"
