"""What is recorded of a design besides its SINR: columns, and the built-in metrics.

Read `contract.py` first. A metric is a number that is computed from a stored design. Each built-in
one has a module of its own name, which `catalogue.py` lists, and `patterns.py` has the beampatterns
that several of them share.

A column (`columns.py`) describes any number that a run holds for each design: a score, a metric, or
a number that a method reports. `names.py` says what a user may call one.
"""
