"""The public functions on sweeps, for scripts and notebooks. Read `sweeps.py` first.

`sweeps.py`, `suite.py` and `trials.py` start from settings, which `settings.py` turns from Python
values into configs. `results.py` starts from a stored run, and uses `stacking.py` to load a
multirun and `beampatterns.py` to plot patterns.

A multirun repeats a sweep for each combination of the values of some keys. Each combination is a
point, with a run of its own.
"""
