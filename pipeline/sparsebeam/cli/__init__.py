"""The `sparsebeam` command. Read `main.py` first, and then `arguments.py`.

Each subcommand is a thin function that takes the parsed options, and may return an exit status.
`arguments.py` names it as "module:function". Slow imports wait until a command needs them, so that
`--help` and mistakes are answered at once.
"""
