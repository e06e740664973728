import re
from pathlib import Path

from evidence.mutate_verifier import MODULES

ROOT = Path(__file__).parents[2]


def test_every_lemma_names_functions_and_tests_that_exist():
    page = (ROOT / "proofs" / "soundness.md").read_text(encoding="utf-8")
    for lemma in page.split("### Lemma")[1:]:
        cited = re.findall(r"`([\w/]+\.py)::(\w+)`", lemma)
        assert {name.startswith("test_") for _, name in cited} == {True, False}
        for path, name in cited:
            folder = "tests" if name.startswith("test_") else "certlb"
            source = ROOT / folder / path
            assert f"def {name}(" in source.read_text(encoding="utf-8")


def test_every_trusted_file_is_mutated():
    page = (ROOT / "proofs" / "soundness.md").read_text(encoding="utf-8")
    trusted = set()
    for folder, files in re.findall(r"^ *\| `(\w+)/` \| (.*?) \|", page, re.MULTILINE):
        for pattern in re.findall("`(.*?)`", files) or ["[a-z]*.py"]:
            trusted.update((ROOT / "certlb" / folder).glob(pattern))
    assert len(trusted) > 50
    assert trusted <= {ROOT / "certlb" / f"{name.replace('.', '/')}.py" for name in MODULES}
