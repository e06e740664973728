"""What is proven about each problem, which `collection.py` keeps.

It comes from the files that `stored.py` finds, and from an `attempt.py` for each of the `turns.py`, which `schedule.py`
runs here or on workers. Only `attempt.py` calls the solver. `ledger.py` remembers the turns of earlier runs.
"""
