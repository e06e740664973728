"""Formats that certlb does not read, so that a file in one is refused by name and never taken for another."""

import re

from certlb.problem.errors import InputError

_BY_SCIP = "SCIP can read it and write it as .pip or .lp"
_BY_NETWORKX = "write its edges as a list, as NetworkX's write_edgelist does"
_BY_HAND = "state its tables as a polynomial of binaries, in a .pip or .opb file"
_ELSEWHERE = "have its program write the model as .lp or .mps"
_FORMATS = (  # the name, its extensions, a line near the top that shows it, and a way to convert it
    ("UAI", ".uai", r"(?:MARKOV|BAYES)\s++[0-9]++\s", _BY_HAND),
    ("WCSP", ".wcsp .cfn", r"\A[a-z]\S*+(?: ++[0-9]++){4}\s++[0-9 ]++\n|\"mustbe\"", _BY_HAND),
    ("GAMS", ".gms", r"(?:\w++ )?variables?\s[^;]*+;[\s\S]*^\s*+equations?\s", "GAMS's Convert writes .lp or .mps"),
    ("OSiL", ".osil", r"<osil\b", _BY_SCIP),
    (
        "AMPL or MathProg",
        ".mod .ampl",
        r"(?:param|set|var)\s[^;]*+;",
        "AMPL's write gives .nl, and glpsol --wlp gives .lp",
    ),
    ("ZIMPL", ".zpl", "", _ELSEWHERE),
    ("SCIP's CIP", ".cip", r"\ASTATISTICS\s++Problem name", _BY_SCIP),
    ("MiniZinc or FlatZinc", ".mzn .dzn .fzn", "", _BY_SCIP),
    ("MathOptFormat", "", r".*\"ScalarAffineFunction\"|.*\"MathOptFormat", _ELSEWHERE),
    ("SDPA", ".dat-s", r"[0-9]++\s*+=\s*+mDIM", "give the problem that it relaxes"),
    ("CBF", ".cbf", r"VER\s++[0-9]\s++OBJSENSE", _ELSEWHERE),
    ("TSPLIB", ".tsp .atsp .vrp", r"(?:EDGE_WEIGHT|NODE_COORD)_(?:TYPE|SECTION)", "state the tour as a QAP"),
    ("GraphML or GEXF", ".graphml .gexf", r"<(?:graphml|gexf)\b", _BY_NETWORKX),
    ("GML", ".gml", r"graph\s*+\[", _BY_NETWORKX),
    ("Graphviz's DOT", ".dot .gv", r"(?:strict )?(?:di)?graph\b[^\n{]*+\s*+\{", _BY_NETWORKX),
    ("Pajek", ".net .paj", r"\*vertices\s++[0-9]", _BY_NETWORKX),
    ("METIS", ".graph .metis .hgr", "", _BY_NETWORKX),
    ("an adjacency list or graph6", ".adjlist .g6 .s6", r">>(?:graph|sparse)6<<", _BY_NETWORKX),
    ("SteinLib", ".stp", r"33D32945 STP", _BY_NETWORKX),
    ("DIMACS or PACE for another problem", ".gr", r"p (?:max|min|sp|asn|td|tw|ds|hs|cep|ocr) [0-9]", _BY_NETWORKX),
    ("WBO", ".wbo", r"soft\s*+:[\s0-9]*+;", "write it as .wcnf or .opb"),
    ("XML or HTML", ".xml .html", r"<(?:\?xml|!doctype|html|instance)\b", "save the data itself"),
)
FOREIGN_SUFFIXES = {suffix: entry for entry in _FORMATS for suffix in entry[1].split()}


def refuse_by_content(text: str) -> None:
    for name, _, mark, remedy in _FORMATS:
        if mark and re.search(rf"^[ \t]*+(?:{mark})", text[:4000].lstrip(), re.I | re.M):
            raise _refusal(name, remedy)


def refuse_by_suffix(suffix: str) -> None:
    if entry := FOREIGN_SUFFIXES.get(suffix):
        raise _refusal(entry[0], entry[3])


def _refusal(name: str, remedy: str) -> InputError:
    return InputError(f"this file is {name}, which certlb does not read; {remedy}")
