"""Auditing claimed values. Untrusted: each verdict rests on a file that `certlb.verify` accepts.

`run.py` goes the way from a table to a report, in these steps:

1. `claims/` reads a table into entries, each a claimed value about an instance.
2. `grouping.py` reads the instances, and brings together the claims about one problem.
3. `evidence/` proves an interval for each optimum: from stored certificates, then by a search and a solve.
4. `verdicts.py` compares a claim with that interval, exactly. It also tells step 3 when to stop.
5. `report/` makes a record of each verdict, and writes them as JSON, CSV and HTML. A verdict is withheld there if
   steps 1 and 2 have left a doubt about what was meant.
"""
