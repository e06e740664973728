import re
import sys
from fractions import Fraction

import pytest

from certlb.auditor.claims.claim import Instance
from certlb.auditor.claims.figures import read_figure
from certlb.auditor.claims.table import read_table
from certlb.problem.errors import InputError


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "claims.csv").write_bytes(text.encode(encoding))
        return read_table(Instance(tmp_path / "claims.csv"), **options).entries

    return read


def summary(entries):
    return [e.error or (e.file, e.claim.kind, e.claim.figure.text) for e in entries]


@pytest.mark.parametrize(
    ("text", "plain", "rounding"),
    [
        ("−1\u202f234,50", "-1234.50", "0.005"),
        ("1,234,567", "1234567", "0.5"),
        ("1.234.567,8", "1234567.8", "0.05"),
        ("1’234.5", "1234.5", "0.05"),
        ("－７９．５", "-79.5", "0.05"),
        ("0,123", "0.123", "0.0005"),
        ("+2,83E+08", "2.83e+08", "500000"),
        ("1,234E3", "1.234e3", "0.5"),
        ("'–.5", "-0.5", "0.05"),
        ("-1/3", "-1/3", "0"),
    ],
)
def test_a_figure_keeps_its_printed_digits(text, plain, rounding):
    figure = read_figure(text)
    assert (figure.text, figure.value, figure.rounding) == (plain, Fraction(plain), Fraction(rounding))


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "12 34", "1,23,4", "1/0", "1e99999", "1\n128", "5%", "--1", ".", "1,234"]
)
def test_what_is_not_one_number_is_refused(text):
    with pytest.raises(InputError):
        read_figure(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "file,kind,value\na.dat,lower_bound,-7970\nb.dat,,9552.25\n",
        'Our claims,,\r\n,,\r\n FILE ,Kind,Value,Note\r\n\r\na.dat,Lower Bound,"−7,970","x\r\ny"\r\nb.dat,,"9,552.25"',
        "```csv\nfile,kind,value\na.dat,lb,-7970\nb.dat,,9552.25\n```\n",
        "sep=;\nSource;Value;File;Kind\nA, B;-7.970;a.dat;LB\n;;;\nC;9.552,25;b.dat;\n",
        "\tinstance\ttype\tclaim\n0\ta.dat\tlower-bound\t-7 970\n\tinstance\ttype\tclaim\n1\tb.dat\t\t9552,25\n",
    ],
)
def test_as_spreadsheets_save_it(read, tmp_path, text, encoding):
    entries = read(text, encoding)
    assert summary(entries) == [("a.dat", "lower_bound", "-7970"), ("b.dat", None, "9552.25")]
    assert entries[0].instance.path == tmp_path / "a.dat"


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ('file,value\na,"7,970"', ["7970", "7.970"]),
        ("file;value\na;7,970", ["7.970", "7970"]),
        ("file;value\na;7.970", ["7970", "7.970"]),
        ("file\tvalue\na\t7,970", ["7970", "7.970"]),
        ("file;value\na;7,970\nb;1,5\nc;1.5", ["7.970", "7970"]),
        ("file;value\na;7,970\nb;1.5", ["7970"]),
        ("file,value\na,7.970", ["7.970"]),
    ],
)
def test_an_ambiguous_number_is_read_in_both_ways(read, text, readings):
    entry = read(text)[0]
    assert [claim.figure.text for claim in (entry.claim, *entry.others)] == readings
    assert not read(text, mark=",")[0].others


def test_a_bad_row_spoils_only_itself(read):
    rows = [
        "a,lb,x,",
        "a,best guess,1,",
        ",lb,1,",
        "a,lb,,",
        'a,lb,1,"open',
        "a,lb,567,5,s",
        "a,lb,567,5,",
        'b,lb,2,"s"',
    ]
    *bad, good = read("\n".join(["file,kind,value,source", *rows]))
    causes = ["not a number", "kind must be", "no file", "missing", "not closed", "more cells", "more cells"]
    assert [cause in entry.error for cause, entry in zip(causes, bad, strict=True)] == [True] * 7
    assert (good.line, good.error, good.columns) == (9, None, {"source": "s"})


def test_a_column_for_each_kind(read):
    entries = read("Instance,LB,Best known,Sense,problem_index\nsub\\a.txt,1,2,Maximize,3\nb,,4,,")
    assert [claim[1:] for claim in summary(entries)] == [("lower_bound", "1"), ("best_known", "2"), ("best_known", "4")]
    assert entries[0].instance.options() == ["--sense", "max", "--index", "3"]
    assert entries[0].instance.path.parent.name == "sub"


@pytest.mark.parametrize(
    ("text", "cause"),
    [("2\n0 1\n1 0\n", "--claim"), ("file,value\n", "no claims"), ("file,value,Value\na,1,2", "two columns")],
)
def test_what_is_no_table_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_markdown_as_it_is_displayed(read):
    page = """# Results

| Instance | LB | Best known |
|:---|---:|---:|
| [`a_1.dat`](http://example.org) | **−7970** | – |
<!-- | hidden.dat | 1 | 2 | -->
| b\\_2.dat | $1.50$ | 2 |
"""
    expected = [("a_1.dat", "lower_bound", "-7970"), ("b_2.dat", "lower_bound", "1.50"), ("b_2.dat", "best_known", "2")]
    assert summary(read(page)) == expected


@pytest.fixture
def workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["Our claims"], ["file", "value"], ["a", 0.1], ["b", 2.35], ["c", 1.234], ["d", "=1+1"]):
        book.active.append(row)
    book.active["B4"].number_format = "0.000"
    book.active["B5"].number_format = "0.0"
    for row in (["machine", "cores"], ["ours", 2]):
        (book["remarks"] if "remarks" in book else book.create_sheet("remarks")).append(row)
    book.save(tmp_path / "claims.xlsx")
    return Instance(tmp_path / "claims.xlsx")


def test_a_workbook_counts_as_it_was_typed(workbook):
    table = read_table(workbook)
    *numbers, formula = table.entries
    assert summary(numbers) == [("a", None, "0.1"), ("b", None, "2.350"), ("c", None, "1.234")]
    assert "shows fewer digits" in numbers[2].notes[0] and "formula in B6" in formula.error
    assert "'remarks', row 1: the table is left out" in table.warnings[0]


def test_a_percentage_in_a_workbook_is_no_claim(workbook):
    book = pytest.importorskip("openpyxl").load_workbook(workbook.path)
    book.active["B3"].number_format = "0.0%"
    book.save(workbook.path)
    assert read_table(workbook).entries[0].error == "'10%' is not a number"


def test_a_workbook_without_openpyxl_names_the_cure(workbook, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        read_table(workbook)


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        *((name, "lower_bound") for name in ("LB", "L.B.", "lowerbound", "Best known lower bound", "LB2", "LB by SDP")),
        *((name, "upper_bound") for name in ("bound (upper)", "Bound [UB]", "UpperBound", "our upper-bound value")),
        *((name, "best_known") for name in ("value (best known)", "BKS", "primal bound", "best_solution_found")),
        *((name, "optimum") for name in ("Opt.", "value (optimal)", "optimal objective value", "optimalvalue")),
        *((f"LB {label}", "lower_bound") for label in ("(SDP)", "(GLB)", "(SDP+cuts)", "[12]", "†", "(Smith 2001)")),
        *((name, "upper_bound") for name in ("UB (heuristic)", "DNN UB", "UB (1h)", "UB (this paper)", "bound (UB2)")),
        *((name, "best_known") for name in ("bound (incumbent)", "BKS (QAPLIB)", "Best (SA)", "best known (2020)")),
        *((name, None) for name in ("SDP bound", "bound (ADMM)", "value (as printed)")),
        *((name, None) for name in ("Claimed value", "bound", "dual bound", "best bound")),
    ],
)
def test_every_word_of_a_heading_counts(read, heading, kind):
    assert summary(read(f"instance,{heading}\na,5")) == [("a", kind, "5")]


@pytest.mark.parametrize(
    "heading",
    [
        *("LB (x1000)", "LB (%)", "LB [k]", "-LB", "LB/n", "LB²", "LB (negated)", "LBv", "LB (AVG)", "LB by 1000"),
        *("opt (SDP)", "opt by LP", "opt (RX)", "best (LP)", "bound (GA)", "value (Gurobi)", "value (found)", "LB*2"),
        *(
            "LB (SCALED)",
            "LB (Thousands)",
            "LB (CPU)",
            "LB (X10)",
            "LB [1000]",
            "LB/2000",
            "LB (SDP) (%)",
            "LB (UB)",
            "LB source",
        ),
        *("lower bound (upper)", "UB-LB", "optimum (best known)", "not optimal", "value (max)", "best known bound"),
        *("LB (gap)", "LB after 100 iterations", "LB by SDP (x10)", "objective", "solution value", "value"),
    ],
)
@pytest.mark.parametrize("others", ["UB", "lower bound"])
def test_a_heading_that_is_open_to_doubt_refuses_the_table(read, heading, others):
    with pytest.raises(InputError, match=re.escape(f"'{heading}'")):
        read(f"instance,{others},{heading}\na,4,5")


@pytest.mark.parametrize(
    ("text", "kinds"),
    [
        ("instance,bound,optimum\na,1,2", [None, "optimum"]),
        ("instance,LB,lower bound,UB\na,1,2,3", ["lower_bound", "lower_bound", "upper_bound"]),
        ("instance,LB,LB\na,1,2", ["lower_bound", "lower_bound"]),
        ("file,kind,value,opt\na,ub,1,2", ["upper_bound", "optimum"]),
        ("file,type,LB,LB time (s),gap to best (%),best method,optimal\na,QAP,1,2,3,tabu,yes", ["lower_bound"]),
        ("file,LB (SDP),LB (SDP) time,best heuristic\na,1,2,tabu", ["lower_bound"]),
        ("file,kind,value (Gurobi)\na,ub,1", ["upper_bound"]),
        (",SDP,,LP,\ninstance,LB,time,LB,time\na,1,9,2,9", ["lower_bound", "lower_bound"]),
        ("instance,bound,\n,lower,upper\na,1,2", ["lower_bound", "upper_bound"]),
        (",lower,upper\ninstance,bound,bound\na,1,2", ["lower_bound", "upper_bound"]),
        ("instance,value,,gap,\ninstance,LB,UB,LB,UB\na,1,2,3,4", ["lower_bound", "upper_bound"]),
        ("file,LB\na,1\nUB,file\n2,a\n\nfile,time\na.dat,3", ["lower_bound", "upper_bound"]),
        ("# file, value\n# from our paper\na,1\n# more\n\nsolver,seconds\nours,4", [None]),
    ],
)
def test_each_column_of_claims_is_read(read, text, kinds):
    assert [claim[1:] for claim in summary(read(text))] == [(kind, str(k)) for k, kind in enumerate(kinds, 1)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,value,optimal\na,5,1", "yes or no"),
        ("file,value,sense (reversed)\na,5,max", "brackets"),
        ("file,bound,value\na,4,5", "two columns"),
        ("file,LB,file,UB\na,4,b,5", "two columns"),
        ("instance,LB,,file,UB\na,4,,b,5", "side by side"),
        ("file,LB\n,(thousands)\na,4", "plainly"),
        ("|file|LB|\n|-|-|\n|a|1|\n\n<table><tr><td>a</td><td>999</td></tr></table>", "HTML"),
    ],
)
def test_no_column_that_bears_on_the_claims_is_passed_over(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "file,value\na,1\n# b.dat,999",
        "file,value\na,1\n#b,999",
        "source,file,value\nus,a,1\n# 2,b,999",
        "file,value\na,1\n# b.dat 999",
        "b.dat,999\nfile,value\na,1",
        "file,value\na,1\nb.dat;999",
        "file,value\na,1\n\ngraph,LB\nb,999",
        "file,value\na,1\nfile,Gurobi\nb.dat,999",
        "file,kind,LB\na,lb,1\nb,upper,999",
        "|file|LB|\n|-|-|\n|a|1|\n|b|999|5|",
        "|file|LB|\n|-|-|\n|a|1|\n<!-- c -->\n|b|999|",
        "|file|LB|\n|-|-|\n|a|1|\n\n|graph|LB|\n|-|-|\n|b|999|",
        "|file|LB|\n|-|-|\n|a|1|\n\n```\nfile,LB\nb,999\n```",
        "|b.dat|999|\n\n> |file|LB|\n> |-|-|\n> |a|1|",
    ],
)
def test_a_row_that_could_be_a_claim_is_audited_or_is_an_error(read, text):
    first, second = sorted(read(text), key=lambda entry: entry.file != "a")
    assert first.claim.figure.text == "1" and (second.error or second.claim.figure.text == "999")


@pytest.mark.parametrize(
    "cell",
    [
        *("1[28](c.json)", "1<br>128", "128<sup>1</sup>", "<sup>1</sup>", "1[^1]28", "128[1][ref]", "~~128~~"),
        *("~~1~~ 128", "<del>128</del>", "1**2**8", "1 *128*", "`1`28", "1<!-- -->28", "1<b>2</b>8", "![1](x)28"),
        *("$1$$28$", "128&sup1;", "1&#10;128", "1\\|128", "1<sub>2</sub>"),
    ],
)
def test_a_markdown_cell_is_never_joined_into_another_number(read, cell):
    (entry,) = read(f"| file | Lower<br>**bound** |\n|---|---|\n| a | {cell} |\n\n[ref]: http://example.org")
    assert entry.error and entry.claim is None


@pytest.mark.parametrize("cell", ["***128***", "[128](c.json)", "<b>128</b><br>", "128 <!-- x -->", "&#49;28", "`128`"])
@pytest.mark.parametrize("citation", ["", "[1](#ref1)", " [[2]](#b)[^3]", "<sup>[1](#a)</sup>"])
def test_markup_around_a_whole_number_is_harmless(read, cell, citation):
    cell += citation * (cell[-1] in "*`8")
    assert summary(read(f"file | LB\n--- | ---\na | {cell}")) == [("a", "lower_bound", "128")]
