"""Users' Python code: loading it, and seeing which files it uses."""
