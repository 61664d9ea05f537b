"""Noticing that a user's code, or a file that it reads, has changed.

A store must never mix the results of two versions of a plug-in. So it records hashes, and a
later run compares them with its own. They are in users' stores, and must not change.

    copies      hashes the source and the files in `depends`, before anything runs
    value_hash  hashes a function or object that is given in memory, and so has no source
    file_watch  hashes each other file that the plug-in is seen to read or run, in its sandbox

Read `copies.py` first. `files.py` names and hashes files for the others. The uses of files are seen
by `python/watch.py` and `octave/watch.py`, which tell a FileWatch.

Words used here:
    declared: listed by the user in `depends`.
    version:  a file's times, size and inode, which change whenever its content does.
    pattern:  a name such as models/*.pkl, whose hash is that of the list of files that match.
    litter:   the ._NAME and .DS_Store files that macOS leaves in folders. They count nowhere.
"""
