"""A file that is read leaf by leaf means what it means when it is loaded whole."""

import tracemalloc
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate import codec, streaming
from certlb.problem.errors import InputError
from certlb.verify import workers
from certlb.verify.verdict import verify
from tests.verify.test_workers import TREE


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    path = tmp_path_factory.mktemp("streaming") / "tree.json"
    codec.save(TREE, path)
    return path.read_bytes()


@pytest.fixture
def path(tmp_path, text):
    (tmp_path / "tree.json").write_bytes(text)
    return tmp_path / "tree.json"


def streamed(path):
    with streaming.opened(path) as certificate:
        return replace(certificate, leaves=tuple(certificate.leaves))


def outcome(read, path):
    try:
        return read(path)
    except InputError as error:
        assert str(path) in str(error)
        return "malformed"


def test_a_saved_tree_is_streamed_and_gets_the_same_verdict(path, monkeypatch):
    expected = codec.load(path)
    monkeypatch.setattr(codec, "load", None)
    monkeypatch.setattr(workers, "worker_count", lambda *_: 2)
    assert streamed(path) == expected
    with streaming.opened(path) as certificate:
        assert verify(certificate) == verify(certificate, jobs=2) == verify(expected)


@pytest.mark.parametrize(
    ("old", "new", "well_formed"),
    [
        (b"},\n{", b"},{", True),
        (b"},\n{", b"}\n,{", True),
        (b"\n", b"\r\n", True),
        (b',"y":', b',\n"y":', True),
        (b"\n]}\n", b"]}", True),
        (b"\n]}\n", b'\n],\n"solution": [0,0,0,0,0]}\n', True),
        (b"},\n{", b"}\n{", False),
        (b"},\n{", b"},\n1,\n{", False),
        (b"\n]}\n", b",\n]}\n", False),
        (b"\n]}\n", b"\n]}\n{}", False),
        (b"\n]}\n", b"\n", False),
        (b"\n]}\n", b'\n],"leaves":[]}\n', False),
        (b'"leaves": [\n', b'"leaves": [],\n"leaves": [\n', False),
        (b'"leaves": [\n', b'"leaves": [],\n"solution": [{\n"leaves": [\n', False),
        (b',"y":', b',"y":NaN,"y":', False),
        (b'"y2":"', b'"y2":"\xff', False),
    ],
)
def test_other_layouts_and_faults(path, text, old, new, well_formed):
    assert old in text
    path.write_bytes(text.replace(old, new))
    found = outcome(streamed, path)
    assert found == outcome(codec.load, path) and (found != "malformed") == well_formed


def test_a_null_bound_with_leaves_is_malformed(path):
    codec.save(replace(TREE, bound=None, steps=(), solution=(0,) * 5), path)
    assert outcome(streamed, path) == "malformed"


@given(st.data())
def test_edits_at_the_ends_of_lines(tmp_path_factory, text, data):
    ends = [k for k, byte in enumerate(text) if byte == ord("\n")]
    at = data.draw(st.sampled_from(ends)) + data.draw(st.integers(-1, 2))
    new = b"".join(data.draw(st.lists(st.sampled_from([*(bytes([c]) for c in b'\n ,[]{}"'), b"]}\n"]), max_size=3)))
    path = tmp_path_factory.getbasetemp() / "edited.json"
    path.write_bytes(text[:at] + new + text[at + data.draw(st.integers(0, 2)) :])
    assert outcome(streamed, path) == outcome(codec.load, path)


def test_a_leaf_that_changes_after_the_file_was_opened_is_refused(tmp_path):
    path = tmp_path / "tree.json"
    codec.save(replace(TREE, leaves=TREE.leaves * 50), path)  # longer than the file's buffer
    with streaming.opened(path) as certificate:
        path.write_bytes(path.read_bytes().replace(b",0]", b",1]"))
        with pytest.raises(InputError, match="changed while"):
            verify(certificate)


def test_a_file_that_a_solve_replaces_meanwhile_is_read_to_its_end(path):
    with streaming.opened(path) as certificate:
        codec.save(replace(TREE, leaves=TREE.leaves[:1]), path)
        assert verify(certificate).valid


def test_only_one_leaf_is_held_at_a_time(path):
    heavy = replace(TREE.leaves[0], y2=bytes(100_000))
    codec.save(replace(TREE, leaves=(heavy,) * 100), path)
    tracemalloc.start()
    try:
        with streaming.opened(path) as certificate:
            assert "do not cover" in verify(certificate).reason
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 10
    finally:
        tracemalloc.stop()
