"""Files as people save them give the clean matrix, or a message that names the cause."""

import pickle
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas
import pytest
import scipy.io

import sparsebeam
from scene_support import RXX, SCENE
from sparsebeam import InputError
from sparsebeam.inputs.matrix_files import read_matrix
from support import ROOT, needs_octave


def text(cell="{0.real:.17g}{0.imag:+.17g}j", delimiter=",", matrix=RXX):
    return "\n".join(delimiter.join(cell.format(value) for value in row) for row in matrix) + "\n"


def assert_reads(path, variable=None, rtol=1e-12):
    np.testing.assert_allclose(read_matrix(Path(path), variable).values, RXX, rtol=rtol)
    found = sparsebeam.design(SCENE, covariance=path, variable=variable)
    assert found.selection == sparsebeam.design(SCENE).selection


HEADER = ",".join(f"ch {n}" for n in range(12))
TEXTS = {
    "j": text(),
    "i": text().replace("j", "i"),
    "brackets": text(" ({0.real:.17e}{0.imag:+.17e}j)"),
    "plus minus": text("{0.real:.17g}+{0.imag:.17g}i"),
    "spaced": text("{0.real:.17f} {0.imag:+.17f}i", "   ")
    .replace(" +", " + ")
    .replace(" -", " - ")
    .replace("   - ", "   -"),
    "decimal commas": text(delimiter=";").replace(".", ","),
    "quoted decimal commas": text('"{0.real:.17g}{0.imag:+.17g}i"', "|")
    .replace(".", ",")
    .replace("|", ","),
    "tabs": text(delimiter="\t"),
    "tabs and decimal commas": text(delimiter="\t").replace(".", ","),
    "spaces": text(delimiter=" "),
    "comma and space": text(delimiter=", "),
    "crlf": text().replace("\n", "\r\n"),
    "title, header and blank rows": f"Run 7, 2.4 GHz,,\n\n{HEADER}\n,,,\n{text()}\n\n",
    "excel's hint": "sep=;\n" + text(delimiter=";"),
    "comments and trailing commas": "# measured\n% twice\n" + text().replace("\n", ",\n"),
    "pandas": pandas.DataFrame(RXX).to_csv(),
    "slot numbers": pandas.DataFrame(RXX, *[range(3, 39, 3)] * 2).to_csv(),
    "named rows": pandas.DataFrame(RXX).add_prefix("s").add_prefix("s", axis=0).to_csv(),
}


@pytest.mark.parametrize("form", TEXTS)
def test_forms_of_text(form):
    Path("r.csv").write_bytes(TEXTS[form].encode())
    assert_reads("r.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    Path("r.csv").write_bytes(("Rxx in µV²\n" + text()).encode(encoding))
    assert_reads("r.csv")


def test_a_covariance_need_be_hermitian_only_to_its_printed_digits():
    wobble = 1 + 2e-6 * np.random.default_rng(0).standard_normal(RXX.shape)
    Path("r.csv").write_text(text("{0.real:.5g}{0.imag:+.5g}i", matrix=RXX * wobble))
    read = read_matrix(Path("r.csv")).values
    assert not np.array_equal(read, read.conj().T)
    ours = sparsebeam.design(SCENE, covariance="r.csv").selection
    assert sparsebeam.design(SCENE, lambda _: ours).sinr_db == pytest.approx(
        sparsebeam.design(SCENE).sinr_db
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text().replace("j,", "k,", 1), "line 1, entry 1: '411"),
        (text() + "1,2\n", "line 13: 2 entries"),
        (text().replace(",", ",,", 1), "line 1, entry 2"),
        (text().replace("411+0j", "NaN", 1), "NaN"),
        (text("({0.real:.3f},{0.imag:.3f})", " "), "points and commas|no row of numbers"),
        ("1.0e+03 *\n\n" + text(), "scale factor"),
        ("just words\n", "no row of numbers"),
        ("", "empty"),
        ("1,234\t12.5\n3\t4\n", "both points and commas"),
        ("3,2,1\n4,(5),6\n", "line 2, entry 2"),
        ("3,2,1\n#DIV/0!,5,6\n", "line 2, entry 1"),
    ],
    ids=range(11),
)
def test_bad_text(content, message):
    Path("r.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        read_matrix(Path("r.csv"))


def test_numpy_files():
    np.save("r.npy", np.asfortranarray(RXX))
    np.save("single.npy", RXX.astype(np.complex64))
    np.savez_compressed("r.npz", R=RXX, fs=1e6)
    np.savetxt("r.txt", RXX)
    for name in ("r.npy", "r.npz", "r.txt"):
        assert_reads(name)
    assert_reads("single.npy", rtol=1e-6)


def test_one_of_several_matrices_has_to_be_named():
    np.savez("two.npz", R=RXX, other=np.eye(3))
    assert_reads("two.npz", "R")
    with pytest.raises(InputError, match=r"R, other\. Name one with --variable"):
        read_matrix(Path("two.npz"))


def test_mat_v5():
    scipy.io.savemat("r.mat", {"R": RXX, "fs": 1e6, "note": "text"}, do_compression=True)
    assert_reads("r.mat")


def test_a_variable_that_is_not_in_the_file_is_refused():
    scipy.io.savemat("r.mat", {"R": RXX, "fs": 1e6, "note": "text"}, do_compression=True)
    with pytest.raises(InputError, match="no matrix 'Rx'"):
        read_matrix(Path("r.mat"), "Rx")


def test_mat_v73_is_stored_transposed_which_would_conjugate_a_covariance():
    with h5py.File("r.mat", "w", userblock_size=512) as file:
        pairs = np.ascontiguousarray(RXX.T).view([("real", "f8"), ("imag", "f8")])
        file.create_dataset("R", data=pairs).attrs["MATLAB_class"] = np.bytes_("double")
    with Path("r.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_reads("r.mat")
    assert (
        sparsebeam.design(SCENE, covariance=RXX.T).selection != sparsebeam.design(SCENE).selection
    )


@needs_octave
def test_files_that_octave_wrote():
    scipy.io.savemat("in.mat", {"R": RXX})
    script = (
        "load in.mat; save -v6 v6.mat R; save -v7 v7.mat R; save -hdf5 h5.mat R; save text.mat R;"
        "csvwrite('r.csv', R); dlmwrite('r.tsv', R, '\\t'); R = single(R); save -v7 single.mat R;"
    )
    subprocess.run(["octave-cli", "--no-history", "--eval", script], check=True)
    for name in ("v6.mat", "v7.mat", "h5.mat", "text.mat", "r.csv", "r.tsv", "single.mat"):
        assert_reads(name, rtol=1e-6)


class Touch:
    """An object that creates the file `ran` if it is unpickled."""

    def __reduce__(self):
        return Path.touch, (Path("ran"),)


def test_pickles_are_never_loaded():
    objects = np.array([[Touch()] * 2] * 2)
    np.save("a.npy", objects)
    np.savez("b.npz", R=objects)
    Path("c.npy").write_bytes(pickle.dumps(Touch()))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(InputError, match="pickled"):
            read_matrix(Path(name))
    assert not Path("ran").exists()


def test_an_array_that_claims_to_be_huge_is_refused_unread():
    with Path("claim.npy").open("wb") as file:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="limit"):
        read_matrix(Path("claim.npy"))


def test_a_huge_file_is_refused_unread():
    with Path("huge.csv").open("wb") as file:
        file.truncate(2**31)
    with pytest.raises(InputError, match="limit"):
        read_matrix(Path("huge.csv"))


def test_a_file_that_is_cut_short_is_called_damaged():
    np.save("cut.npy", RXX)
    Path("cut.npy").write_bytes(Path("cut.npy").read_bytes()[:300])
    with pytest.raises(InputError, match="damaged"):
        read_matrix(Path("cut.npy"))


@pytest.mark.parametrize(
    ("error", "cause"), [(MemoryError, "not enough memory"), (ImportError, "cannot be imported")]
)
def test_a_sound_file_is_not_blamed_for_the_machine(cli, monkeypatch, error, cause):
    def fail(*_, **__):
        raise error

    np.save("x.npy", RXX)
    monkeypatch.setattr(np, "load", fail)
    assert cause in cli("design", ROOT / "examples/scenario.yaml", "--covariance=x.npy", status=1)
