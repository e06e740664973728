"""Many problems in one folder: an audit of claims (`run.py`), and a solve of many files (`batch.py`).

Untrusted: each verdict and each bound rests on a file that `certlb.verify` accepts. Both are a `session.py`:

1. `claims/` reads a table into entries, each a claimed value about an instance; or `listing.py` finds the instances.
2. `grouping.py` reads them, and brings together the entries about one problem.
3. `evidence/` proves an interval for each optimum: from stored certificates, then by a search and a solve.
4. `verdicts.py` compares a claim with that interval, exactly. It also tells step 3 when to stop.
5. `report/` makes a record of each entry, and writes them as tables and pages. A verdict is withheld there if
   steps 1 and 2 have left a doubt about what was meant.
"""
