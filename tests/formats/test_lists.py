"""Lists of edges and couplings: no row vanishes, no heading becomes a row, and no column is taken on a guess."""

from fractions import Fraction as F

import pytest

PATH = {("ann", "bob"): 4, ("bob", "cy"): F(3, 2)}
PLAIN = {("ann", "bob"): 1, ("bob", "cy"): 1}
NUMBERED = {("1", "2"): 4, ("2", "3"): F(3, 2), ("3", "4"): 1, ("4", "5"): 2}
BODY = "1,2,4\n2,3,1.5\n3,4,1\n4,5,2\n"


def edges(reading):
    cut = reading.problem
    return {tuple(sorted(cut.names[end] for end in edge)): weight for edge, weight in cut.edges.items()}


@pytest.mark.parametrize("name", ["a.csv", "a.edges"])
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("source,target,weight\nann,bob,4\nbob,cy,1.5", PATH),
        ("Road network, north\nsource,target,weight\nann,bob,4\nbob,cy,1.5", PATH),
        ("Roads, north, 2024\n\nSource ID,Target ID,Weight (km)\nann,bob,4\nbob,cy,1.5", PATH),
        ("Roads,,\n,,\nfrom,to,distance\nann,bob,4\nbob,cy,1.5\n,,", PATH),
        (",,,\n,source,target,weight\n,ann,bob,4\n,bob,cy,1.5", PATH),
        ("id,from,to,weight\n7,ann,bob,4\n8,bob,cy,1.5", PATH),
        ("weight,time,target,source\n4,17,ann,bob\n1.5,18,bob,cy", PATH),
        ("source,target,weight,note\nann,bob,4,old\nbob,cy,1.5,", PATH),
        ("sep=;\nsource;target;weight\nann;bob;4\nbob;cy;1,5", PATH),
        ("source\ttarget\tweight\nann\tbob\t4\nbob\tcy\t1,5", PATH),
        ('"from" "to" "weight"\n"ann" "bob" 4\n"bob" "cy" 1.5', PATH),
        ("# roads, north\n#source,target,weight\nann,bob,4 # paved\nbob,cy,1.5 #new", PATH),
        ("Our small graph\nann bob 4\nbob cy 1.5", PATH),
        ("Roads, north\nsource,target\nann,bob\nbob,cy", PLAIN),
        ("source,target,kind\nann,bob,road\nbob,cy,rail", PLAIN),
        ("ann,bob\nbob,cy", PLAIN),
        ("source,target\n#ai,#ml\n!x,#ml\n%y,C#", {("#ai", "#ml"): 1, ("!x", "#ml"): 1, ("%y", "C#"): 1}),
        ("source,target,weight\n#1,#2,4\n#2,#3,5", {("#1", "#2"): 4, ("#2", "#3"): 5}),
        ("source,target\nhall,Room #5\nhall,Room #6", {("Room #5", "hall"): 1, ("Room #6", "hall"): 1}),
        ('source,target\n"a # b","c, d"\n"c, d",e', {("a # b", "c, d"): 1, ("c, d", "e"): 1}),
        ("a,Zo\u00eb\nZoe\u0308,b", {("Zoë", "a"): 1, ("Zoë", "b"): 1}),
        ("#my graph\nann bob\nbob cy", PLAIN),
        ("from,to,wt\nann,bob,4\nbob,cy,1.5", PATH),
        ("# weight source target\n4 ann bob\n1.5 bob cy", PATH),
        ("#,source,target\n1,ann,bob\n2,bob,cy", PLAIN),
        ("source,target\nhall,Room # 5\nRoom #6,Room # 5", {("Room # 5", "hall"): 1, ("Room # 5", "Room #6"): 1}),
        ("gi|1 gi|2\ngi|2 gi|3", {("gi|1", "gi|2"): 1, ("gi|2", "gi|3"): 1}),
        ("source,target,weight\n#9,9,9\n" + BODY + "%done", NUMBERED),
        ("index,source,target\n0,1,2\n1,2,3", {("1", "2"): 1, ("2", "3"): 1}),
        ("source,target,edge_id\n1,2,70\n2,3,71", {("1", "2"): 1, ("2", "3"): 1}),
        ("source;target;weight\n1;2;1.200,5\n2;3;2", {("1", "2"): F("1200.5"), ("2", "3"): 2}),
    ],
)
def test_a_list_as_people_save_it(read, name, content, expected):
    assert edges(read(name, content, question="max-cut")) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Person A,Person B\nann,bob\nbob,cy\ncy,ann", "line 1: is 'Person A Person B' a heading or an edge?"),
        ("protein1 protein2\nP1 P2\nP2 P3", "a heading or an edge?"),
        ("source,target\nsource,a\na,target", "may be a second heading"),
        ("source,target\na,b\nb,c\nsource,target\nc,d", "may be data"),
        ("a,b,1\nsource,target,weight\nb,c,1\nc,a,1", "line 1: 'a b 1' may be data"),
        ("7,8,1\nsource,target,weight\n" + BODY, "line 1: '7 8 1' may be data"),
        ("source,target,timestamp\n" + BODY, "'timestamp'"),
        ("source,target,year\n" + BODY, "'year'"),
        ("user item timestamp\n" + BODY.replace(",", " "), "'timestamp'"),
        ("year,city,other,weight\n2020,a,b,1\n2021,b,c,1", "does not show the two ends"),
        ("ann,bob,n/a\nbob,cy,1\ncy,ann,2", "line 1"),
        ("source,target,weight\n#DIV/0!,2,1\n" + BODY, "line 2: '#DIV/0!'"),
        ("source,target\nann,#REF!\nann,bob", "line 2: '#REF!'"),
        ("source,target,weight\n" + BODY + "1,5,#N/A", "line 6: '#N/A'"),
        ("source,target,weight\n" + BODY + "1,5,", "line 6: expected 3 fields"),
        ("source,target,weight\n" + BODY + "Total,,8.5", "line 6: 'Total 8.5' may be an edge or a footer"),
        (BODY + "1,5,20 %", "line 5"),
        ('"from" "to"\n"1" 1 2\n"2" 1 3\n"3" 2 3', "one cell short"),
        ("source,target,cost\nann,bob,$2.00\nbob,cy,$3.00", "line 2: '$2.00'"),
        ("source,target,connected\nann,bob,True\nbob,cy,False", "'connected'"),
        ("# source,target,timestamp\n" + BODY, "'timestamp'"),
        ("1 2 1082040960\n2 3 1082040961", "timestamps"),
        ("0,1,2\nann,bob,4\nbob,cy,1", "a heading or an edge?"),
        ("Friendship network 2021\nann bob 4\nbob cy 1", "a heading or an edge?"),
        ("ann bob 4\nbob cy 1\nTotal weight 5", "an edge or a footer"),
        ("% bip posweighted\n1 1 5\n1 2 3", "bipartite"),
        (BODY + "#¡REF!,2,9", "line 5: '#¡REF!'"),
        (BODY + "####,2,9", "line 5: '####'"),
        ("[1, 2]\n[1, 3]\n[2, 3]", "line 1: '[1'"),
        ("# i and j\n" + BODY.replace(",", " "), "line 1"),
        ("weight in km\n" + BODY.replace(",", " "), "does not show the two ends"),
        ("0,1,2\n" + BODY, "pandas' heading"),
        ("1 2\n2 3\n-1 -1", "mark the end"),
        ("source,target,sign,weight\n1,2,-1,4\n2,3,1,5", "'weight sign'"),
        ("1 2\n2 3\n0 0", "mark the end"),
        ("5 4\n1 2\n1 3\n2 3\n2 4\n3 4", "the numbers of vertices and edges"),
        ("1,2,4\n#ai,2,1\n" + BODY[6:], "line 2: '#ai'"),
        ("ai ml\n#ai ml\nml data", "line 2: '#ai ml' may be a comment or data"),
        ("a;b;1,5\nb;c;1.200\nc;a;3", "line 2: '1.200' has a point"),
        ("a;b;15\nb;c;1.200\nc;a;3", "'1.200' may mark thousands"),
        ('a,b,15\nb,c,"1,200"\nc,a,3', "may mark decimals or thousands"),
        ("source\ttarget\n1\t2 5\n2\t3 4", "line 2: '2 5'"),
        ("0 1\n1 2O\n1 2", "line 2: '2O'"),
        ("Graph,number,12\n" + BODY, "may be data or a title"),
        ("1 2 3\n2 1 4\n1 3 1\n3 4 1", "line 2: the edge '2 1' is listed twice"),
    ],
)
def test_a_list_that_is_ambiguous(refusal, content, message):
    assert message in refusal("a.edges", content)


@pytest.mark.parametrize("heading", ["", "A spin glass\n", "Spin glass, seed 3\ni j J\n", "first second anything\n"])
def test_couplings_below_any_heading(read, heading):
    assert read("a.ising", heading + "1 2 3\n2 3 -1").problem.quadratic == {(0, 1): 3, (1, 2): -1}


def test_couplings_in_both_directions(refusal):
    assert "both directions" in refusal("a.ising", "1 2 1\n2 1 1\n2 3 1\n1 3 1")
    assert "both directions" in refusal("a.mc", "3 4\n1 2 1\n2 1 1\n2 3 1\n1 3 1")


@pytest.mark.parametrize("content", ["0,1,2.5\n1,2,-1\n0,2,4", "0,1\n1,2\n0,2", "1,2\n2,3"])
def test_a_tiny_list_is_not_taken_for_a_matrix(read, refusal, content):
    assert "--format csv" in refusal("a.csv", content)
    assert read("a.csv", content, "edges").problem.vertices == 3


def test_thousands_beside_a_decimal_comma_under_a_header(read, refusal):
    assert "line 2: '1.200' has a point" in refusal("a.mc", "3 2\n1 2 1.200\n2 3 1,5")
    assert read("a.mc", "3,2\n1,2,1.200\n2,3,1.5").problem.edges[0, 1] == F(6, 5)


@pytest.mark.parametrize("text", ["# edge weight list", "# weight in km", "# date of creation", "Edge weight list"])
def test_prose_with_a_word_for_each_column_is_no_heading(read, text):
    assert edges(read("a.edges", f"{text}\n" + BODY.replace(",", " "))) == NUMBERED


def test_a_repeated_edge_hides_no_weight_from_a_clique(refusal):
    assert "listed twice" in refusal("a.edges", "1 2 5\n2 1 1\n2 3 1", question="clique")
