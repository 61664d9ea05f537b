"""Reading and checking the files and settings that users give.

A fault in them raises InputError, with a message that says what to change. A file that could be
read in two ways is refused, not guessed at. There are four ways in:

    matrix_files.py     `read_matrix`: a covariance, snapshots or a coupling matrix. Read it first.
    position_files.py   `read_positions`: the positions of sensors.
    yaml_files.py       `read_yaml`: a scenario or a config file.
    validation.py       `Settings`: the base of every section of settings.

The first two ask binary_files.py for the file's format, which its content decides and not its name.
Binary files are listed (mat_files.py, stored.py) before any array is loaded. Text is decoded by
text.py and split into cells by csv_matrix.py. For positions, position_text.py then finds the rows
of data, position_headers.py gives each named column a *role*, such as x or label, and
position_columns.py picks the coordinates.
"""
