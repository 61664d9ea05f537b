"""Users' own methods, in Python or in MATLAB's language."""
