"""Tables of runs, for the terminal, HTML, LaTeX, CSV and MATLAB. Read `table.py` first.

`ranking.py` builds the tables of one run, `multirun_table.py` and `suite_table.py` those of
several. `latex.py` and `export.py` write the files.
"""
