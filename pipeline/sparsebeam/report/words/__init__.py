"""The text that figures, tables and pages share. Read `caveats.py` first.

`header.py` states the scenario, `naming.py` names methods, `key_words.py` names config keys, and
`footnotes.py` writes the notes under a table. `commands.py` builds commands for users to paste.
"""
