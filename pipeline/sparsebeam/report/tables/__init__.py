"""Tables of runs, for the terminal, LaTeX, CSV and MATLAB."""
