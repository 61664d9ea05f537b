"""Figures of runs. Read `chart.py` first: it defines a Chart, and draws it.

`curves.py` and `diagnostics.py` build the charts, and `plots.py` picks one by its name.
"""
