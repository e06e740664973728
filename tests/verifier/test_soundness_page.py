import re
from pathlib import Path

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
