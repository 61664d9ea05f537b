"""Documents that gather tables and figures. Read `html.py` first, which writes the report."""
