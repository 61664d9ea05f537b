"""One design, from a scenario file or from data."""

import json
from pathlib import Path

import numpy as np
import pytest

import sparsebeam
from scene_support import RXX, SCENE
from sparsebeam import InputError
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.model.signals import Source
from support import ROOT, SCENARIOS, problem_of

EXAMPLE = ROOT / "examples" / "scenario.yaml"
PREFIX = [0, 1, 2, 3, 7, 11]
HYBRID, PREFIX_RXX = SCENE | {"select": 8, "fixed": PREFIX}, RXX[np.ix_(PREFIX, PREFIX)]


def snapshots_of(rxx, count, seed=0):
    noise = np.random.default_rng(seed).standard_normal((len(rxx), 2 * count)).view(complex)
    return np.linalg.cholesky(rxx) @ noise / np.sqrt(2)


def test_the_json_has_the_optimum_and_weights_that_reach_it(cli):
    result = json.loads(cli("design", EXAMPLE, "--json"))
    assert result["sinr_db"] == result["upper_bound_db"] == pytest.approx(19.0253, abs=5e-5)
    weights, chosen = np.array(result["weights"]) @ [1, 1j], np.ix_(*[result["selection"]] * 2)
    problem = problem_of(16, 8, [Source(90, 10)], [70, 80, 100], 10)
    signal, rest = (
        np.vdot(weights, r[chosen] @ weights).real for r in (problem.rs, problem.rxx - problem.rs)
    )
    assert 10 * np.log10(signal / rest) == pytest.approx(result["sinr_db"])


def test_a_hybrid_design_is_drawn_described_and_plotted(cli):
    said = cli("design", SCENARIOS / "d.yaml", "--method", "exact_hybrid", "--plot", "plots")
    assert "■ ■ ■ ■ ■ ■ ■\n(" in said
    assert "proved optimal with this prefix" in said
    assert "none: fully augmentable" in said
    assert len(list(Path("plots").iterdir())) == 6


def test_a_search_that_is_cut_short_is_not_called_optimal(cli):
    assert "not proved optimal" in cli("design", EXAMPLE, "--set", "max_nodes=3")


def test_a_function_is_a_method_too():
    result = sparsebeam.design(EXAMPLE, lambda problem: range(problem.n_select))
    assert round(result.sinr_db, 4) == 15.0763
    assert result.holes == list(range(8, 16))


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-16"),
        ("\n", "\r", "utf-8-sig"),
        ("select: 8", 'select: "8"  # 8 × µ', "cp1252"),
        ("snr_db: 10", "snr_db: 1e1", "utf-8"),
        ("doa: 70", "doa: 070", "utf-8"),
        ("select: 8", "select:\t8.0", "utf-8"),
    ],
)
def test_scenario_files_as_saved(old, new, encoding):
    Path("s.yaml").write_bytes(EXAMPLE.read_text().replace(old, new).encode(encoding))
    assert round(sparsebeam.design("s.yaml").sinr_db, 4) == 19.0253


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("select: 8", "select: 8\nselect: 9", "line 3: not valid YAML: select is given twice"),
        ("select: 8", "select: [8", "not valid YAML"),
        ("select: 8", "selct: 8", "Did you mean 'select'"),
        ("doa: 70", "doa: 70,5", "unknown key"),
        ("doa: 70", "doa: -20", "broadside is 90"),
        ("doa: 70", "doa: [70, 20]", "one angle for a line"),
        ("doa: 70", "doa: .nan", "finite"),
        (", snr_db: 10", "", "give each an snr_db"),
        ("fixed: []", "fixed: " + "[" * 5000 + "]" * 5000, "nested more than 20"),
        ("fixed: []", "fixed: &a [*a]", "refers to itself"),
        ("fixed: []", "fixed: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("fixed: []", "#" * 2**21, "limit"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_scenario_files(cli, old, new, message):
    Path("s.yaml").write_text(EXAMPLE.read_text().replace(old, new))
    assert message in cli("design", "s.yaml", status=2)


@pytest.mark.parametrize("name", built_ins())
@pytest.mark.parametrize("kind", ["exact", "sampled", "symmetric"])
def test_the_scale_of_the_data_does_not_matter(name, kind):
    x = snapshots_of(RXX, 200)
    scenario, rxx = SCENE, RXX if kind == "exact" else x @ x.conj().T / 200
    if kind == "symmetric":
        scenario, rxx = EXAMPLE, problem_of(16, 8, [Source(90, 10)], [70, 80, 100], 10).rxx
    chosen = [
        sparsebeam.design(scenario, name, covariance=rxx * s).selection for s in (1, 1e-12, 1e9)
    ]
    assert chosen[0] == chosen[1] == chosen[2]


@pytest.mark.parametrize("method", ["exact", "nfsdr", "swap"])
def test_an_exact_covariance_gives_the_scenarios_design_but_no_true_sinr(method):
    modelled, measured = (
        sparsebeam.design(SCENE, method, covariance=r) for r in (None, RXX * 1e-6)
    )
    assert measured.selection == modelled.selection
    assert measured.sinr_db is None
    assert measured.upper_bound_db is None
    assert measured.estimated_sinr_db == pytest.approx(modelled.sinr_db)
    assert measured.noise_power_db == pytest.approx(-60)


def test_the_estimated_sinr_is_near_the_truth():
    measured = sparsebeam.design(SCENE, snapshots=snapshots_of(RXX, 2000))
    truth = sparsebeam.design(SCENE, lambda _: measured.selection).sinr_db
    assert measured.estimated_sinr_db == pytest.approx(truth, abs=1)


def test_no_sinr_is_estimated_for_a_source_that_is_not_in_the_data():
    elsewhere = SCENE | {"sources": [{"doa": 117}]}
    assert sparsebeam.design(elsewhere, covariance=RXX).estimated_sinr_db is None


def test_an_exact_covariance_of_the_prefix_gives_the_scenarios_design():
    expected = sparsebeam.design(HYBRID).selection
    assert sparsebeam.design(HYBRID, covariance=PREFIX_RXX).selection == expected


def test_the_note_on_a_repaired_answer_does_not_say_that_the_strongest_were_kept():
    result = sparsebeam.design(SCENE | {"constraints": {"hole_free": True}}, "nfsdr")
    assert result.rounded
    assert result.notes == [
        "nfsdr did not reach 6 allowed sensors by itself, so its answer was rounded."
    ]


def test_a_note_says_that_data_from_the_prefix_were_augmented():
    result = sparsebeam.design(HYBRID, "fsdr", snapshots=snapshots_of(PREFIX_RXX, 20).T)
    assert "augmented from the 6 prefixed" in result.notes[1]


def test_the_sample_covariance_of_a_prefix_with_holes_is_refused():
    with pytest.raises(InputError, match=r"lags 5, 6\."):
        sparsebeam.design(HYBRID | {"fixed": [0, 1, 2, 3, 4, 11]}, covariance=PREFIX_RXX, loading=0)


def test_prefix_data_in_an_unclear_order_is_refused():
    shuffled = [0, 11, 1, 7, 2, 3]
    with pytest.raises(InputError, match="rising order"):
        sparsebeam.design(
            SCENE | {"fixed": np.array(shuffled)}, covariance=RXX[shuffled][:, shuffled]
        )


@pytest.mark.parametrize(("rows", "count"), [(range(12), 16), (PREFIX, 1000)])
def test_with_no_clear_noise_floor_neither_noise_nor_sinr_is_estimated(rows, count):
    snapshots = snapshots_of(RXX, count)[list(rows)]
    result = sparsebeam.design(HYBRID, snapshots=snapshots, estimator="sample")
    assert result.estimated_sinr_db is result.noise_power_db is None
    assert "does not stand out" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("may be conjugated", {"covariance": RXX.conj()}),
        ("is real", {"covariance": RXX.real}),
        ("stopped before", {"covariance": RXX, "parameters": {"max_nodes": 2}}),
        ("holes", {"overrides": {"select": 8}, "parameters": {"fixed": "coprime"}}),
    ],
)
def test_a_doubt_gets_a_note(words, options):
    assert words in " ".join(sparsebeam.design(SCENE, **options).notes)


def test_real_snapshots_are_refused():
    with pytest.raises(InputError, match="snapshots are real"):
        sparsebeam.design(SCENE, snapshots=snapshots_of(RXX, 50).real)


def test_snapshots_either_way_round():
    x = snapshots_of(RXX, 100)
    expected = sparsebeam.design(SCENE, covariance=x @ x.conj().T / 100, count=100).weights
    for given in (x, x.T):
        np.testing.assert_allclose(sparsebeam.design(SCENE, snapshots=given).weights, expected)


def test_square_snapshots_need_to_be_told_which_way_round_they_are():
    with pytest.raises(InputError, match="--sensors rows"):
        sparsebeam.design(SCENE, snapshots=snapshots_of(RXX, 100)[:, :12])


@pytest.mark.parametrize("precision", [np.complex128, np.complex64])
@pytest.mark.parametrize(("count", "seed"), [(5, 0), *((11, seed) for seed in range(6))])
def test_too_few_snapshots_point_to_loading(precision, count, seed):
    x = snapshots_of(RXX, count, seed)
    singular = (x @ x.conj().T / count).astype(precision)
    with pytest.raises(InputError, match=r"singular.*--loading"):
        sparsebeam.design(SCENE, covariance=singular, estimator="sample")
    assert len(sparsebeam.design(SCENE, covariance=singular, loading=1).selection) == 6


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (RXX[:, :7], "must be square"),
        (RXX[:7, :7], "7 × 7, but the scenario has 12 slots"),
        (RXX + np.eye(12, k=3), "not Hermitian"),
        (np.where(np.eye(12, k=2), np.nan, RXX), "NaN or infinity, first at row 1, column 3"),
        (RXX - 300 * np.eye(12), "negative eigenvalue"),
        (0 * RXX, "all zero"),
        (RXX[0], "12 × 1, and must be square"),
    ],
)
def test_a_matrix_that_is_no_covariance_is_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        sparsebeam.design(SCENE, covariance=matrix)
