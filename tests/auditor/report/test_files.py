import csv
import json
from html.parser import HTMLParser

from certlb.auditor.claims.claim import Entry
from certlb.auditor.run import Options, audit
from tests.auditor.samples import copied, entry

MARKUP = '<b id="x">A &amp; B</b><script>1</script>'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text(tmp_path):
    path = copied("qap6.dat", tmp_path).rename(tmp_path / "<i>'a b.dat")
    columns = {"source": MARKUP, "=title": " =1+1", "verdict": "x;@y"}
    entries = [entry(path, None, value, columns=columns, line=2) for value in ("-5", "129", "1e400", "-1/3")]
    entries.append(Entry("+file", error=MARKUP, line=3))
    audit(entries, Options(folder=tmp_path, title=MARKUP, jobs=1))

    page = Page((tmp_path / "report.html").read_text())
    assert page.text.count(MARKUP) == 9  # the title twice, four sources, two refutations and the error
    assert not {"script", "i", "img", "link"} & {tag for tag, _ in page.tags}
    assert all(a.get("href", "#").startswith("#") and a.get("id") != "x" for _, a in page.tags)
    assert sum(tag == "svg" for tag, _ in page.tags) == 4

    with open(tmp_path / "report.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["value"] for row in rows] == ["-5", "129", "1e400", "'-1/3", ""]
    assert (rows[0]["'=title"], rows[0]["input verdict"], rows[4]["file"]) == ("' =1+1", "x;'@y", "'+file")

    record = json.loads((tmp_path / "report.json").read_text())
    assert record["claims"][0]["columns"] == columns
    assert record["counts"] == {"confirmed": 2, "refuted": 2, "refuted_within_rounding": 0, "undecided": 0, "error": 1}
    assert record["claims"][0]["command"] in page.text
