import zipfile

import pytest

import certlb
from certlb.auditor.claims.claim import Instance
from certlb.auditor.claims.table import read_table
from tests.auditor.samples import copied

openpyxl = pytest.importorskip("openpyxl")


@pytest.fixture
def book():
    return openpyxl.Workbook()


def fill(sheet, *rows):
    for row in rows:
        sheet.append(row)
    return sheet


def read(book, folder):
    book.save(folder / "t.xlsx")
    return read_table(Instance(folder / "t.xlsx")).entries


def test_nothing_hidden_reaches_the_reports(book, tmp_path):
    name = copied("qap6.dat", tmp_path).name
    sheet = fill(
        book.active,
        ["file", "SECRET", "UB", "value", "note", "source"],
        [name, "SECRET", 7654321, 100, "=SECRET!A1", "SECRET"],
        ["SECRET.dat", "SECRET", 1, 7654321],
        ["SECRET.dat", "SECRET", 1, 7654321],
    )
    sheet.column_dimensions.group("B", "C", hidden=True)
    sheet.row_dimensions.group(3, 4, hidden=True)
    sheet["F2"].number_format = ";;;"
    for title, state in (("SECRET", "hidden"), ("SECRET2", "veryHidden")):
        fill(book.create_sheet(title), ["file", "value"], ["SECRET.dat", 7654321]).sheet_state = state
    book.save(tmp_path / "t.xlsx")
    with pytest.warns(RuntimeWarning):
        audit = certlb.audit(tmp_path / "t.xlsx", output=tmp_path / "out", jobs=1)
    assert audit.counts == {"confirmed": 1}
    for path in (tmp_path / "out").glob("report.*"):
        text = path.read_text("utf-8")
        assert "SECRET" not in text and "7654321" not in text
    page = audit.report.read_text("utf-8")
    assert all(note in page for note in ("2 hidden rows", "2 hidden columns", "sheet 3 is left out"))


def test_a_hidden_column_that_says_what_is_claimed_refuses_the_table(book, tmp_path):
    fill(book.active, ["file", "kind", "value"], ["a", "upper", 130]).column_dimensions["B"].hidden = True
    with pytest.raises(certlb.InputError, match="hidden column B"):
        read(book, tmp_path)


def test_a_cell_is_never_joined_into_another_number(book, tmp_path):
    from openpyxl.cell.rich_text import CellRichText, InlineFont, TextBlock

    raised, bold = (
        CellRichText("128", TextBlock(InlineFont(**f), "1")) for f in ({"vertAlign": "superscript"}, {"b": 1})
    )
    sheet = fill(book.active, ["file", "LB"], *(["a", value] for value in (raised, "1\n128", 128, bold)))
    sheet["B4"].font = openpyxl.styles.Font(strike=True)
    assert [entry.claim and entry.claim.figure.text for entry in read(book, tmp_path)] == [None, None, None, "1281"]


def test_merged_headings_further_sheets_and_rows_like_comments(book, tmp_path):
    sheet = fill(book.active, ["no.", "file", "bound"], [None, None, "lower", "upper"], ["# 1", "a", 1, 2])
    for cells in ("A1:A2", "B1:B2", "C1:D1"):
        sheet.merge_cells(cells)
    fill(book.create_sheet("more"), ["b.dat", 999])
    lower, upper, stray = read(book, tmp_path)
    assert (lower.claim.kind, upper.claim.kind) == ("lower_bound", "upper_bound")
    assert stray.sheet == "more" and "no header" in stray.error


def test_a_workbook_unpacks_within_the_limit_of_all_archives(book, tmp_path):
    book.save(tmp_path / "t.xlsx")
    with zipfile.ZipFile(tmp_path / "t.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**24))
    with pytest.raises(certlb.InputError, match="unpacks to more than"):
        read_table(Instance(tmp_path / "t.xlsx"))
