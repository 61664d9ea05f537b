"""Users' Python code: loading it, and seeing which files it uses.

Read `loading.py` first. `callables.py` is for code that is given in memory, not as a file.
"""
