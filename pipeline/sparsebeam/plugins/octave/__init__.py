"""Users' MATLAB code, run by GNU Octave.

Read `method.py` first. It starts Octave on `octave_server.m`, and the two pass problems and answers
in MAT files. `watch.py`, `octave_shadow.m` and `octave_log.m` see which files the code uses. The
functions in `prompts/` replace those that would wait for someone to type.
"""
