"""A file that is read leaf by leaf means what it means when it is loaded whole."""

import os
import tracemalloc
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from certlb.certificate import codec, streaming
from certlb.formats.files import strict_json
from certlb.problem.errors import InputError
from certlb.verifier import verdict
from certlb.verifier.verdict import verify
from proofs import check
from tests.verifier.builders import parabola
from tests.verifier.test_workers import TREE, insist_on_workers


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


def assert_all_readers_agree(path):
    found = outcome(streamed, path)
    assert found == outcome(codec.load, path)
    try:
        with streaming.opened(path) as certificate:
            status = 0 if verify(certificate) else 1
    except InputError:
        status = 2
    assert status == check.check(path)[0]
    return found


def peak_memory(path):
    tracemalloc.start()
    try:
        with suppress(InputError), streaming.opened(path) as certificate:
            assert "do not cover" in verify(certificate).reason
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_saved_tree_is_streamed_and_gets_the_same_verdict(path, monkeypatch):
    codec.save(replace(TREE, solution=(0,) * 5), path)  # the longest head
    expected = codec.load(path)
    monkeypatch.setattr(codec, "load", None)
    insist_on_workers(monkeypatch)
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
        (b"\n]}\n", b"]} \t", True),
        (b"\n]}\n", b"\n]}\n\n", True),
        (b'{\n"format', b'\xef\xbb\xbf{\n"format', True),
        (b"},\n{", b"},\n\xef\xbb\xbf{", False),
        (b"},\n{", b"},\n" + b"[" * 5000 + b"]" * 5000 + b",\n{", False),
        (b"},\n{", b"}\n{", False),
        (b"},\n{", b"},\n1,\n{", False),
        (b"},\n{", b"},\n" + b"1" * 50 + b",\n{", False),
        (b"\n]}\n", b",\n]}\n", False),
        (b"\n]}\n", b"\n]}\n{}", False),
        (b"\n]}\n", b"\n", False),
        (b"\n]}\n", b'\n],"leaves":[]}\n', False),
        (b'"leaves": [\n', b'"leaves": [],\n"leaves": [\n', False),
        (b'"leaves": [\n', b'"leaves": [],\n"solution": [{\n"leaves": [\n', False),
        (b',"y":', b',"y":NaN,"y":', False),
        (b'"y2":"', b'"y2":"\xff', False),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_other_layouts_and_faults(path, text, old, new, well_formed):
    assert old in text
    for content in {text.replace(old, new), text.replace(old, new, 1)}:
        path.write_bytes(content)
        assert (assert_all_readers_agree(path) != "malformed") == well_formed


def test_a_line_of_any_length_against_the_limit(path, text, monkeypatch):
    """A line that the limit cuts is no line of the layout, even where the next piece looks like one."""
    leaf = text.splitlines()[-2]
    for content, longest in [
        (text.replace(b"\n]}\n", b" " * 2000 + b"]}\n"), len(leaf) + 2000),
        (text.replace(b"\n]}\n", b" " * 2000 + b"]}\n"), len(leaf) + 2001),
        (text.replace(b'"leaves"', b'"solution": ["' + b"0" * 2000 + b'"leaves"'), 2014),
    ]:
        path.write_bytes(content)
        monkeypatch.setattr(streaming, "LONGEST_LINE", longest)
        assert_all_readers_agree(path)


def test_a_fault_of_a_file_too_big_to_load_is_named(path, text, monkeypatch):
    monkeypatch.setattr(codec, "MAX_BYTES", 10)
    for content, cause in [
        (text.replace(b'"format_version": 1', b'"format_version": 4'), "format_version 4 is not known"),
        (text.replace(b'"y2":"', b'"y2":"\xff'), "UTF-8"),
        (text.replace(b'"y":', b'"z":'), "unknown field 'z'"),
        (text[:-20], "cut short"),
        (text[: text.rindex(b",\n") + 2], "cut short"),
        (text + b"\n", "intact as certlb wrote it"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause) as error:
            streamed(path)
        assert str(error.value).count(str(path)) == 1


def test_a_malformed_leaf_comes_before_any_verdict(path, text):
    path.write_bytes(text.replace(b"}\n]}", b',"z":0}\n]}'))
    with streaming.opened(path) as certificate, pytest.raises(InputError, match="unknown field"):
        verify(certificate, instance=parabola(0).problem)


def test_a_pipe_is_read_once(text):
    reading, writing = os.pipe()
    os.write(writing, text)
    os.close(writing)
    with open(reading, "rb"):
        assert streamed(f"/dev/fd/{reading}") == codec.loads(text.decode())


def test_a_single_leaf_is_loaded_and_two_are_streamed(path):
    for count in (0, 1, 2):
        codec.save(replace(TREE, leaves=TREE.leaves[:count]), path)
        with streaming.opened(path) as certificate:
            assert len(certificate.leaves) == count and isinstance(certificate.leaves, tuple) == (count < 2)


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
    assert_all_readers_agree(path)


def test_a_leaf_that_changes_after_the_file_was_opened_is_refused(tmp_path):
    path = tmp_path / "tree.json"
    codec.save(replace(TREE, leaves=TREE.leaves * 50), path)  # longer than the file's buffer
    with streaming.opened(path) as certificate:
        path.write_bytes(path.read_bytes().replace(b",0]", b",1]"))
        with pytest.raises(InputError, match="changed while"):
            verify(certificate)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_leaf_that_changes_after_the_cover_was_checked_is_refused(path, text, monkeypatch, capfd, jobs):
    padded = text.replace(b"},\n{", b"}" + b" " * 2**18 + b",\n{")  # each line is longer than the file's buffer
    lines = padded.splitlines(keepends=True)
    lines[-4] = lines[-4].replace(b",1]", b",0]")
    path.write_bytes(padded)
    monkeypatch.setattr(verdict, "check_cover", lambda _: path.write_bytes(b"".join(lines)))
    insist_on_workers(monkeypatch)
    with streaming.opened(path) as certificate, pytest.raises(InputError, match="changed while"):
        verify(certificate, jobs=jobs)
    assert capfd.readouterr().err == ""


def test_a_file_that_a_solve_replaces_meanwhile_is_read_to_its_end(path):
    with streaming.opened(path) as certificate:
        codec.save(replace(TREE, leaves=TREE.leaves[:1]), path)
        assert verify(certificate).valid


def test_only_one_leaf_is_held_at_a_time(path):
    heavy = replace(TREE.leaves[0], y2=bytes(100_000))
    codec.save(replace(TREE, leaves=(heavy,) * 100), path)
    assert peak_memory(path) < path.stat().st_size / 10


def test_what_cannot_be_a_tree_is_not_collected(path, text, monkeypatch):
    monkeypatch.setattr(codec, "MAX_BYTES", 10)
    monkeypatch.setattr(streaming, "LONGEST_LINE", 100_000)
    for content in (text.replace(streaming.OPENING, streaming.OPENING + b"1,\n" * 10_000), b"{\n" + bytes(10**6)):
        path.write_bytes(content)
        assert peak_memory(path) < 400_000
    for content in (bytes(10**6), b"{\n" + b"1,\n" * 10_000):
        path.write_bytes(content)
        assert peak_memory(path) < 50_000


def test_a_line_with_too_many_values_is_not_parsed(monkeypatch):
    monkeypatch.setattr(strict_json, "machine_memory", lambda: 10**6)
    with pytest.raises(InputError, match="more than fit"):
        strict_json.is_value("[" + "0," * 2**20 + "0]")
