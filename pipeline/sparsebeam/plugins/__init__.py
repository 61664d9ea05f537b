"""Users' code, in Python or in MATLAB's language, and the sandbox that every method runs in."""
