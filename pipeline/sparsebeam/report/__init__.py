"""Statistics, plots, HTML and export. Reads stores, and never runs a method."""
