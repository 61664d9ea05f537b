"""Loading and running users' code, and the sandbox that every method runs in.

Read `method_spec.py` first. `method_settings.py` makes a MethodSpec from a config, and a worker
sends it to a sandbox, which loads and calls it. Scenes and metrics take the same road.

    sandbox/  runs code in a child process, which may crash or be killed
    python/   loads Python code, and sees which files it uses
    octave/   does the same for MATLAB code, in GNU Octave
    edits/    copies and hashes code and files, so that a later run notices a change
    check.py  tries code on a few trials, for `sparsebeam check`

Words used here:
    plug-in:  a user's method, scene function or metric.
    place:    where a plug-in is: file.py:function, package.module:function or file.m.
    spec:     a method, scene or metric with all its settings decided. It can be pickled.
    copy:     a plug-in's source as it was when the run started. That is what workers run.
    entry:    a method's or a metric's keys in the config; or, of a copy, its main file.
    load key: a text that is equal for specs that can share one import.
"""
