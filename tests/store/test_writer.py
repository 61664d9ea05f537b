"""Our own reading and writing of chunks agrees with Zarr's, and syncs files in a safe order."""

import dataclasses
import functools
import itertools
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr
from numcodecs import Zstd

import sparsebeam
from sparsebeam.store import durable, lock
from sparsebeam.store.batches import Results
from sparsebeam.store.chunks import Chunks
from sparsebeam.store.damage import require_whole
from sparsebeam.store.layout import DRAWS, RESULTS, Layout
from sparsebeam.store.reader import Store, holds_store
from sparsebeam.store.writer import Writer
from support import PLUGINS, assert_same_results, designs_done, results, sweep


def random_results(rng, label, doa, start, count):
    blank = rng.random() < 0.3
    columns = {name: np.full(count, np.nan) if blank else rng.random(count) for name in RESULTS}
    columns["selection"] = rng.random((count, 16)) < 0.5
    columns["status"] = rng.integers(1, 6, count)
    columns["message"] = rng.choice([""] if blank else ["", "é ≠ e\n", "x" * 300], count)
    return Results(label, doa, start, columns)


@pytest.mark.parametrize("seed", range(3))
def test_batches_are_written_and_read_as_zarr_would(small_run, seed):
    rng, run = np.random.default_rng(seed), shutil.copytree(small_run, Path("run"))
    with lock.exclusive(run) as held:
        writer = Writer(held)
        rows, doas = writer.manifest.rows, writer.manifest.doas
        writer.grow(dataclasses.replace(writer.manifest, end_trial=9000), lambda *_: {})
        plain = zarr.open_group(shutil.copytree(run, Path("plain")) / "results.zarr", mode="r+")
        for _ in range(3):
            places = rng.integers(0, [2, 2, 6000, 3000], (4, 4)).tolist()
            batch = [
                random_results(rng, rows[r], doas[d], start, n + 1) for r, d, start, n in places
            ]
            writer.write(batch)
            for (row, column, start, n), written in zip(places, batch, strict=True):
                for name, values in written.columns.items():
                    plain[name][row, column, start : start + n + 1] = values
    ours = zarr.open_group(run / "results.zarr", mode="r")
    for name in RESULTS:
        np.testing.assert_array_equal(ours[name][:], plain[name][:])
    chunks = Chunks(run / "results.zarr", Layout(writer.manifest))
    for name, variable in (RESULTS | DRAWS).items():
        whole = plain[name][:]
        for start, stop in [(0, 9000), (4096, 4096), (8990, 9999), *rng.integers(0, 9000, (3, 2))]:
            at = tuple(rng.integers(0, 2, variable.dims.index("trial")).tolist())
            found = chunks.get(name, at, range(start, stop))
            expected = whole[*at, start:stop]
            np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("status", {"chunks": (1, 2, 7)}),
        ("status", {"compressors": None}),
        ("status", {"chunk_key_encoding": {"name": "default"}}),
        ("status", {"fill_value": 1}),
        ("status", {"dtype": "i2"}),
        ("sinr_db", {"serializer": zarr.codecs.BytesCodec(endian="big")}),
    ],
)
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_store_that_another_program_saved_is_read_but_never_written(cli, small_run, name, change):
    folder = shutil.copytree(small_run, Path("run")) / "results.zarr"
    old = zarr.open_array(small_run / "results.zarr" / name, mode="r")
    kept = {"shape": old.shape, "dtype": old.dtype, "chunks": old.chunks}
    kept |= {key: getattr(old.metadata, key) for key in ("fill_value", "dimension_names")}
    kept |= {"chunk_key_encoding": old.metadata.chunk_key_encoding, "overwrite": True}
    zarr.create_array(folder / name, **kept | change)[:] = old[:]
    zarr.consolidate_metadata(folder)
    assert sparsebeam.summary("run").equals(sparsebeam.summary(small_run))
    with pytest.raises(sparsebeam.InputError, match="sparsebeam merge NEW run"):
        sweep("run", trials=31)
    cli("merge", "new", "run")
    for run in ("run", "new"):
        assert_same_results(run, small_run)


def test_a_variable_that_is_gone_is_not_read_as_blank(cli, small_run):
    root = shutil.copytree(small_run, Path("run")) / "results.zarr/zarr.json"
    shutil.rmtree(root.parent / "sinr_db")
    content = json.loads(root.read_text())
    del content["consolidated_metadata"]["metadata"]["sinr_db"]
    root.write_text(json.dumps(content))
    assert "sinr_db cannot be read" in cli("status", "run", status=1)


def test_a_store_with_no_attributes_is_not_taken_for_ours(cli, small_run):
    root = shutil.copytree(small_run, Path("run")) / "results.zarr/zarr.json"
    root.write_text(json.dumps(json.loads(root.read_text()) | {"attributes": None}))
    assert "that sparsebeam did not write" in cli("status", "run", status=2)


@pytest.mark.parametrize("content", [b"", b"damaged", bytes(Zstd().encode(b"too short"))])
def test_a_damaged_chunk_is_named(cli, small_run, content):
    shutil.copytree(small_run, "run")
    Path("run/results.zarr/status/c.1.0.0").write_bytes(content)
    assert "status/c.1.0.0 cannot be read" in cli("status", "run", status=1)


def test_status_is_renamed_only_once_all_else_is_on_disk(small_run, monkeypatch):
    run, steps = shutil.copytree(small_run, Path("run")), []
    fsync, replace = os.fsync, Path.replace

    def noting_fsync(descriptor):
        fsync(descriptor)
        steps.append(("synced", os.fstat(descriptor).st_ino))

    def noting_replace(source, target):
        assert ("synced", source.stat().st_ino) in steps
        steps.append(("renamed", target.parent.name))
        return replace(source, target)

    rng = np.random.default_rng(1)
    with lock.exclusive(run) as held:
        monkeypatch.setattr(os, "fsync", noting_fsync)
        monkeypatch.setattr(Path, "replace", noting_replace)
        Writer(held).write(random_results(rng, label, 60, 3, 9) for label in ("exact", "slp"))
    before = steps[: steps.index(("renamed", "status"))]
    for name in ("sinr_db", "selection", "seconds"):
        assert before.count(("renamed", name)) == 2
        folder_synced = before.index(("synced", (run / "results.zarr" / name).stat().st_ino))
        assert ("renamed", name) not in steps[folder_synced:]


def test_a_writer_that_wakes_after_a_takeover_changes_nothing(small_run, monkeypatch):
    run, replace_in_order = shutil.copytree(small_run, Path("run")), durable.replace_in_order

    def suspended_once_permitted(steps, permit):
        def taken_over():
            permit()
            (run / lock.FILE).write_text('{"host": "another", "pid": 1}')
            Writer(held)  # as the successor starts

        replace_in_order(steps, permit=taken_over)

    monkeypatch.setattr(durable, "replace_in_order", suspended_once_permitted)
    with lock.exclusive(run) as held, pytest.raises(sparsebeam.RunError, match="taken over"):
        Writer(held).write([random_results(np.random.default_rng(0), "exact", 60, 0, 30)])
    assert_same_results(run, small_run)


def test_zarrs_own_settings_do_not_change_the_store(small_run):
    other = {"array.order": "F", "array.write_empty_chunks": True, "default_zarr_format": 2}
    with zarr.config.set(other):
        sweep("run")
    assert_same_results("run", small_run)


def test_a_creation_that_was_killed_leaves_nothing_to_another_scenario(small_run):
    sweep("run", "experiment=planar", trials=1, methods=["random"])
    for name in ("zarr.json", *(f"{name}/c.*" for name in RESULTS)):
        for file in Path("run/results.zarr").glob(name):
            file.unlink()
    assert_same_results(sweep("run"), small_run)


def test_a_kill_before_any_rename_leaves_a_store_that_resumes(monkeypatch):
    """The store is copied as it stands before each rename, through its creation and a growth.

    Each copy must open and vouch only for what is right; and some are then grown another way.
    """
    replace, copies = Path.replace, []
    steered = f"{PLUGINS}/metrics.py:steered"  # it brings new variables, and makes one a sequence

    def copying_replace(source, target):
        copies.append(Path(f"killed/{len(copies)}"))
        shutil.copytree("run", copies[-1], copy_function=os.link, ignore=lambda *_: [lock.FILE])
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copying_replace)
        sweep("run", first_trial=4090, trials=3, doas=[90], methods=["random"])
        sweep(
            "run",
            first_trial=4090,
            trials=9,
            doas=[90, 60],
            methods=["exact", "random", steered],
            metrics=["holes"],
        )
    other = {
        "first_trial": 4088,
        "trials": 12,
        "doas": [75, 60, 90],
        "methods": ["ula", "random", "exact", steered],
        "metrics": ["holes"],
    }
    whole, saved = Store(sweep("calm", **other)), [0]
    names = frozenset(RESULTS) - {"seconds"}
    read_whole = functools.cache(whole.read_many)
    for copy in filter(holds_store, copies):
        store = require_whole(Store(copy))
        saved.append(designs_done(copy))
        for label, doa in itertools.product(store.manifest.labels, store.doas):
            found = store.read_many(names, label, doa)
            expected = read_whole(names, label, doa, store.manifest.trials)
            done = found["status"] > 0
            for name in names:
                np.testing.assert_array_equal(found[name][done], expected[name][done])
    assert saved == sorted(saved)
    assert saved[-1] > 20
    calm = results("calm")
    for copy in copies[:: len(copies) // 10]:
        xarray.testing.assert_equal(results(sweep(copy, **other)), calm)
        assert not list(copy.rglob("*.partial"))
