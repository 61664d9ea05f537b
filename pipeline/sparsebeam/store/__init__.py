"""A run's results on disk: a Zarr group, OUT/results.zarr, that a kill at any moment leaves whole.

Read `layout.py` first, for the arrays, and then `writer.py`, for the order of writes.

    manifest.py  what the store holds: its setup, methods, DOAs, trials and columns
    layout.py    the arrays, shapes and chunks that follow from a manifest
    status.py    what became of each trial, which decides whether its other values count
    reader.py    `Store`, through which everything is read
    writer.py    `Writer`, through which everything is written; `batches.py` has its input
    lock.py      one writer at a time
    chunks.py    the chunk files, which we encode ourselves
    durable.py   replacing files safely, in a given order
    damage.py    finding files that are missing or corrupt
    upgrade.py   reading the manifests of earlier releases

These words are used throughout:

- A *variable* is one Zarr array. A *column* is a variable that tables and figures can show.
- A *label* is a method's name in the store, and its *row* is its index along `algorithm`.
- The *draws* are each trial's random jammers. They are written when the store grows.
- A method *gives* a variable if it fills one that not every method does, such as `weights`.
- A *doubt* is a fault of an earlier release that may have spoilt a method's stored results.
"""
