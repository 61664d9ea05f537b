"""MATLAB's and Octave's workspaces, which hold more than the matrix.

The MATLAB files are built here to the layout of each format. None was written by MATLAB itself.
"""

import io
import struct
import subprocess
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import sparsebeam
from scene_support import RXX, SCENE
from sparsebeam import InputError
from sparsebeam.inputs.matrix_files import as_matrix, read_matrix
from sparsebeam.inputs.position_files import read_positions
from support import needs_octave

SNAPSHOT = RXX[:, :1]
OBJECT = object()
"""A stand-in for a string, a datetime or a table, which are all stored alike."""


def element(kind, data):
    """Return a data element of the version 5 format: its type, length and padded data."""
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def v5_array(name, value):
    """Return a matrix, a struct (from a dict) or an OBJECT in the version 5 format."""

    def array(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    title = element(1, name.encode())
    if value is OBJECT:
        handle = v5_array("", np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32).T)
        return array(17, title, element(1, b"MCOS"), element(1, b"string"), handle)
    if isinstance(value, dict):
        names = element(1, b"".join(field.encode().ljust(32, b"\0") for field in value))
        fields = (v5_array("", field) for field in value.values())
        shape, name_length = element(5, struct.pack("<ii", 1, 1)), struct.pack("<HHi", 5, 4, 32)
        return array(2, shape, title, name_length, names, *fields)
    plain = io.BytesIO()
    scipy.io.savemat(plain, {"v": value})
    written = plain.getvalue()  # a matrix's name is at bytes 168 to 176
    return element(14, written[136:168] + title + written[176:])


def save_v5(content, pack=lambda array: array):
    objects_data = v5_array("", np.zeros((1, 64), np.uint8))
    arrays = [*(v5_array(*item) for item in content.items()), objects_data]
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    Path("w.mat").write_bytes(header + b"".join(map(pack, arrays)))


def save_v7(content):
    def compressed(array):
        packed = zlib.compress(array)
        return struct.pack("<II", 15, len(packed)) + packed

    save_v5(content, compressed)


def save_v73(content):
    def write(group, name, value):
        if value is OBJECT:
            item, kind = group.create_dataset(name, data=np.ones((1, 6), "u4")), "string"
        elif isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field in value.items():
                write(item, *field)
        elif value.size == 0:
            item, kind = group.create_dataset(name, data=np.zeros(2, "u8")), "double"
            item.attrs["MATLAB_empty"] = 1
        else:
            pairs = np.ascontiguousarray(value.T, complex).view([("real", "f8"), ("imag", "f8")])
            item, kind = group.create_dataset(name, data=pairs), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File("w.mat", "w", userblock_size=512) as file:
        for item in {**content, "#refs#": {"a": np.eye(3)}}.items():
            write(file, *item)
    with Path("w.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture(params=[save_v5, save_v7, save_v73])
def save(request):
    """A function that saves w.mat in one of the formats, with objects, a scalar and [] added."""
    clutter = {"note": OBJECT, "when": OBJECT, "fs": np.ones((1, 1)), "none": np.zeros((0, 0))}
    return lambda **content: request.param(clutter | content)


def assert_reads(expected, variable=None, name="w.mat"):
    np.testing.assert_allclose(read_matrix(Path(name), variable).values, expected, rtol=1e-6)


def assert_refused(message, variable=None, name="w.mat"):
    with pytest.raises(InputError, match=message):
        read_matrix(Path(name), variable)


def test_a_matrix_among_objects(save):
    save(R=RXX, x=SNAPSHOT, s={"other": np.eye(3)})
    assert_reads(RXX)
    assert_reads(SNAPSHOT, "x")
    assert_reads(np.eye(3), "s.other")


def test_a_matrix_in_a_struct(save):
    save(t=np.ones((1, 5)), s={"name": OBJECT, "run": {"R": RXX}})
    assert_reads(RXX)
    assert_reads(RXX, "s.run.R")
    for part in ("s", "R"):
        assert_refused(r"Choose from: s\.run\.R\.", part)


def test_several_matrices_in_a_struct_are_listed(save):
    save(s={"R": RXX, "Q": np.eye(3)})
    assert_refused(r"several matrices: s\.[RQ], s\.[RQ]\. Name one")


def test_objects_alone_are_not_called_damaged(save):
    save()
    assert_refused("no numeric matrix or vector.*table2array")
    assert_refused("no matrix 'note'.*table2array", "note")


def test_a_single_snapshot(save):
    for snapshot in (SNAPSHOT, SNAPSHOT.T):
        save(x=snapshot)
        assert_reads(snapshot)


def test_several_vectors_are_listed(save):
    save(x=SNAPSHOT, y=SNAPSHOT)
    assert_refused("several vectors: x, y")


def test_positions_in_a_struct(save):
    save(array={"x": np.array([[0.0, 1, 2]]), "y": np.array([[0.0, 0, 5]])}, R=RXX)
    assert read_positions(Path("w.mat")) == [[0, 0], [1, 0], [2, 5]]


def test_a_one_dimensional_array_is_a_snapshot():
    vector = SNAPSHOT.ravel()
    np.save("x.npy", vector)
    np.savez("x.npz", x=vector, fs=1e6)
    assert_reads(SNAPSHOT, name="x.npy")
    assert_reads(SNAPSHOT, name="x.npz")
    np.testing.assert_array_equal(as_matrix(vector, "x").values, SNAPSHOT)
    designs = [sparsebeam.design(SCENE, snapshots=x, loading=1) for x in ("x.npy", SNAPSHOT.T)]
    assert designs[0].selection == designs[1].selection


def test_a_vector_beside_a_cube_is_not_taken_for_the_data():
    np.savez("cube.npz", cube=np.ones((2, 3, 4)), ranges=np.arange(4))
    assert_refused(r"cube has shape \(2, 3, 4\)", name="cube.npz")


def test_a_workspace_that_is_cut_short_is_called_damaged():
    save_v7({"note": OBJECT, "R": RXX})
    Path("w.mat").write_bytes(Path("w.mat").read_bytes()[:600])
    assert_refused("damaged or cut short")


def test_a_struct_that_claims_to_be_huge_is_refused_unread():
    save_v7({})
    claim = zlib.compress(struct.pack("<II", 14, 2**31) + v5_array("s", {"R": RXX})[8:])
    with Path("w.mat").open("ab") as file:
        file.write(struct.pack("<II", 15, len(claim)) + claim)
    assert_refused("the struct s has 2.0 GiB")


@needs_octave
def test_workspaces_that_octave_wrote():
    scipy.io.savemat("in.mat", {"R": RXX})
    script = """
        load in.mat; s.run.R = R; s.name = ['ab'; 'cd']; s.cells = {R}; many(2).R = R;
        x = R(:, 1); none = []; mask = true(2); note = 'text'; p = 0:0.5:1.5; D = eye(3);
        save -v7 s.v7 s many none mask note; save -hdf5 s.h5 s many none mask note;
        save -v7 x.v7 x none mask note; save -hdf5 x.h5 x none mask note; save -text x.txt x;
        save -hdf5 p.h5 p; save -text p.txt p; save -text D.txt D; save -text s.txt s;
        R = single(R); save -text single.txt R; R = single([1 2 3; 2 5 6; 3 6 9]); save real.txt R;
    """
    subprocess.run(["octave-cli", "--no-history", "--eval", script], check=True)
    for name in ("s.v7", "s.h5"):
        assert_reads(RXX, name=name)
        assert_reads(RXX, "s.run.R", name)
    for name in ("x.v7", "x.h5", "x.txt"):
        assert_reads(SNAPSHOT, name=name)
    assert_reads(RXX, name="single.txt")
    assert read_matrix(Path("single.txt")).digits == 7
    assert_reads([[1, 2, 3], [2, 5, 6], [3, 6, 9]], name="real.txt")
    assert read_positions(Path("p.h5")) == [[0], [0.5], [1], [1.5]]
    for name in ("p.txt", "D.txt", "s.txt"):
        assert_refused("Use save -v7", name=name)
