"""Statistics of stored results. Read `analysis.py` first, and `means.py` for the equations.

`quantities.py` says what can be averaged, and `summaries.py` gathers one run's statistics into
records. `multirun.py` orders and groups several runs, and `standings.py` ranks over the suite.
"""
