"""The examples run, the links lead somewhere, and the pages list what exists."""

import doctest
import inspect
import os
import re
import runpy
import shlex
import shutil
import sysconfig
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import pytest
from click.testing import CliRunner

import certlb
from certlb.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("proofs/*.md")])
MODULES = ["certlb", *(f"certlb.api.{path.stem}" for path in sorted(ROOT.glob("certlb/api/[a-z]*.py")))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return "".join(f"{block}\n" for block in re.findall(rf"^```{language}\n(.*?)^```", text(page), re.M | re.S))


@pytest.fixture
def checkout(tmp_path, monkeypatch, with_elimination):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)  # where Pyomo finds the command
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)


def run_examples(source):
    examples = doctest.DocTestParser().get_doctest(source, {"certlb": certlb}, "examples", None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(examples)
    assert attempted and not failed


def test_docstring_examples(checkout):
    modules = [import_module(name) for name in MODULES]  # all before any is searched: an import changes its package
    docstrings = [test for module in modules for test in doctest.DocTestFinder().find(module)]
    assert sum(bool(test.examples) for test in docstrings) >= 15
    for test in docstrings:
        if test.examples:
            run_examples(test.docstring)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_python_examples(checkout, page):
    run_examples(blocks(page, "pycon"))


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md", "docs/command-line.md", "docs/audit.md"])
def test_console_examples(checkout, page):
    _, *sessions = re.split(r"^\$ certlb ", blocks(page, "console"), flags=re.M)
    assert sessions
    for session in sessions:
        command, _, expected = session.partition("\n")
        run = CliRunner().invoke(app, shlex.split(command))
        assert run.exit_code == 0, run.output
        assert doctest.OutputChecker().check_output(expected.strip(), run.stdout.strip(), doctest.ELLIPSIS), run.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`|^    .*?$", "", text(page), flags=re.S | re.M)
    for path, anchor in re.findall(r"\[[^\]]*[a-z][^\]]*\]\(([\w./-]*)(?:#([\w-]+))?\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]


def test_the_python_page_lists_the_public_surface():
    page = text("docs/python.md")
    table = page[page.index("| purpose | names |") : page.index("## Numbers")]
    assert set(re.findall(r"`(\w+)`", table)) - {"ValueError"} == set(certlb.__all__)
    for field in (*fields(certlb.Result), *fields(certlb.Progress)):
        assert f"`.{field.name}`" in page
    for option in list(inspect.signature(certlb.solve).parameters)[1:]:
        assert f"`{option}`" in page


def test_the_command_line_page_lists_every_flag_and_status():
    page = text("docs/command-line.md")
    for command in ("solve", "verify"):
        for parameter in app.get_command(None, command).params[1:]:
            assert all(f"`{flag}" in page for flag in parameter.opts)
    assert all(f"| `{status}` |" in page for status in certlb.Status)


def test_the_script_reproduces_the_instances():
    made = runpy.run_path(str(ROOT / "instances" / "generate.py"))["instances"]()
    assert made == {path.name: text(path) for path in ROOT.glob("instances/*[0-9].*")}
