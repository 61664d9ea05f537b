"""The names, headers, notes and commands that figures, tables and pages share."""
