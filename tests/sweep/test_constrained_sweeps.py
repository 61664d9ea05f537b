"""Sweeps and designs under constraints: every method keeps them, and every output names them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import sparsebeam
from constraint_support import every_allowed, plainly_allowed
from sparsebeam import InputError
from sparsebeam.model.constraints import Constraints
from support import PLUGINS, ROOT, drawn, made_once, needs_octave, results, sweep

OWN = f"{PLUGINS}/rules.py"
PAIRS = Constraints(groups=tuple((slot, slot + 1) for slot in range(0, 16, 2)))
SCENARIO_A = ROOT / "analysis" / "scenarios" / "a.yaml"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A run that selects one sensor of each pair, in which two methods have other rules."""
    methods = [
        *("exact", "nfsdr", "random", f"{OWN}:first_allowed", "exact_hole_free"),
        {"use": "exact", "label": "free", "constraints": {}},
    ]
    settings = "scenario.constraints.groups=8", "metrics=[holes]"
    return made_once(tmp_path_factory, "rules", lambda out: sweep(out, *settings, methods=methods))


def selections(run, label):
    masks = results(run).selection.sel(algorithm=label).values.reshape(-1, 16)
    return [mask.nonzero()[0] for mask in masks]


def test_each_method_keeps_its_rules(run):
    for label in ("exact", "nfsdr", "random", "rules.first_allowed"):
        assert all(plainly_allowed(PAIRS, np.arange(16), each) for each in selections(run, label))
    assert not results(run).holes.sel(algorithm="exact_hole_free").any()


def test_losses_are_to_the_best_allowed_array(run):
    trial, table = next(sparsebeam.trials(run=run)), sparsebeam.summary(run)
    best = max(map(trial.score, every_allowed(PAIRS, np.arange(16), 8)))
    assert results(run).sinr_db.sel(algorithm="exact")[0, 0] == pytest.approx(best)
    assert set(table.loss_to) == {"the best allowed array"}
    assert table.loss_db["free"] < table.loss_db["exact"] == 0 < table.loss_db["nfsdr"]


def test_rules_change_no_draw(run):
    plain = results(sweep("plain", methods=["exact"]))
    assert np.array_equal(plain.sinr_db[0], results(run).sinr_db.sel(algorithm="free"))


def test_tables_and_figures_say_what_the_rules_were(cli, run):
    shutil.copytree(run, "run")
    cli("report", "run")
    cli("export", "run")
    ax = drawn("run", "loss")
    figure = " ".join([ax.get_title(), *(x.get_text() for x in ax.figure.legends[0].get_texts())])
    files = (Path("run", name).read_text() for name in ("report.html", "export/summary.tex"))
    for text in (cli("status", "run"), figure, *files):
        for words in ("1 from each of 8 groups", "hole-free", "free of the rules"):
            assert words in " ".join(text.split())


def test_the_report_counts_the_sensors_that_are_switched(cli, run):
    masks = results(run).selection.sel(algorithm="nfsdr").values
    switched = (masks[:, 1:] != masks[:, :-1]).sum(axis=-1).mean() / 2
    cli("report", shutil.copytree(run, "run"))
    table = Path("run/report.html").read_text().split("<h2>Switching")[1].split("<h2>")[0]
    assert f">{switched:.2f} ± " in table.split("nfsdr")[1].split("</tr>")[0]


def test_a_stored_trial_is_replayed_under_its_methods_rules(cli, run):
    for label in ("nfsdr", "exact_hole_free", "free"):
        assert "is the same as the stored" in cli(
            "replay", run, f"--method={label}", "--doa=60", "--trial=1"
        )


def test_other_rules_never_share_a_store(run):
    shutil.copytree(run, "run")
    with pytest.raises(InputError, match="groups is 8 there and 4 here"):
        sweep("run", "scenario.constraints.groups=4", methods=["exact"])
    with pytest.raises(InputError, match="free: constraints"):
        sweep("run", "scenario.constraints.groups=8", methods=[{"use": "exact", "label": "free"}])


def test_an_answer_that_breaks_a_rule_is_invalid(cli):
    keys = "scenario.constraints.min_spacing=1", "scenario.select=4"
    said = cli("check", f"{OWN}:compact", *keys, status=1)
    assert "breaks the rule min_spacing: slots 0 and 1 are only 0.5 wavelengths apart" in said
    assert "FAIL" not in cli("check", f"{OWN}:first_allowed", *keys)


def test_a_trial_refuses_to_score_a_selection_that_breaks_a_rule():
    with pytest.raises(InputError, match="breaks the rule hole_free"):
        next(sparsebeam.trials(experiment="hole_free")).score(range(8))


@pytest.mark.parametrize(
    ("function", "value", "size"),
    [
        ("compact", {"forbidden": [15]}, None),
        ("own_parameter", {"forbidden": [15]}, 1),
        ("any_keyword", {"forbidden": [15]}, 0),
        ("any_keyword", {"budget": 1, "cost": 2}, 2),
        ("any_keyword", "abc", 3),
    ],
)
def test_a_function_with_a_parameter_called_constraints_still_gets_it(function, value, size):
    entry = {"use": f"{OWN}:{function}", "label": "mine", "constraints": value}
    stored = sparsebeam.load(sweep("run", trials=1, methods=[entry]))
    assert size is None or (stored.given == size).all()
    assert ("constraints" in stored.methods[0]["identity"]) == (not size)


@needs_octave
def test_octave_sees_the_rules():
    rules = "{groups:[[1,2,3],[5,6,7]],forbidden:[1],min_spacing:0.5}"
    keys = f"scenario.constraints={rules}", "scenario.select=2"
    run = sweep("run", *keys, trials=1, methods=[f"{PLUGINS}/first_of_each.m"])
    assert [each.tolist() for each in selections(run, "first_of_each")] == [[2, 5]] * 2
    assert (results(run).spacing == 0.5).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("experiment=hole_free scenario.select=6", "hole-free array on 16 slots needs 7 sensors"),
        ("scenario.select=5 methods=[exact_hole_free]", "exact_hole_free: No array of 5 sensors"),
        ("experiment=circle scenario.constraints.hole_free=true", "needs slots on a grid"),
        ("scenario.constraints.groups=3", "3 groups cannot give 8 sensors in equal shares"),
        ("scenario.select=6 scenario.constraints.groups=3", "16 slots do not make 3 equal runs"),
        ("scenario.constraints.groups=[[0,1],[1,2]]", "lists slot 1 twice"),
        ("scenario.constraints.groups=[0,1]", "lists of slots such as"),
        ("scenario.constraints.groups=true", "lists of slots such as"),
        ("scenario.constraints.forbidden=[16]", "has [16], off the grid"),
        ("scenario.constraints.forbidden=3 scenario.fixed=[3]", "both fixed and forbidden"),
        ("scenario.constraints.min_spacing=-1", "greater than or equal to 0"),
        ("scenario.constraints.holefree=true", "Did you mean 'hole_free'?"),
        ("method.nfsdr.constraints={group:2}", "Did you mean 'groups'?"),
        ("scenario.constraints.groups=8", "ula cannot take this scenario: its layout breaks the"),
    ],
)
def test_rules_that_cannot_work_are_refused_before_the_run(cli, settings, message):
    assert message in cli("run", *settings.split(), "out=run", status=2)
    assert not Path("run").exists()


@pytest.mark.parametrize(
    ("overrides", "sinr_db"),
    [
        ({"constraints": {"hole_free": True}}, 18.6921),
        ({"constraints": {"groups": 8}}, 19.0103),
        ({"constraints": {"groups": 4}}, 19.0103),
        ({"constraints": {"forbidden": [0, 7]}}, 19.0253),
        ({"constraints": {"min_spacing": 1.5}, "select": 5}, 16.7989),
    ],
)
def test_the_constrained_optima_of_the_papers_first_example(overrides, sinr_db):
    result = sparsebeam.design(SCENARIO_A, overrides=overrides)
    assert round(result.sinr_db, 4) == round(result.upper_bound_db, 4) == sinr_db


def test_the_best_hole_free_array_of_the_papers_hybrid_example():
    rules = {"constraints": {"hole_free": True}}
    result = sparsebeam.design(SCENARIO_A.with_name("c.yaml"), overrides=rules)
    assert round(result.sinr_db, 4) == round(result.upper_bound_db, 4) == 21.3200


def test_a_design_says_its_rules(cli):
    Path("a.yaml").write_text(SCENARIO_A.read_text() + "constraints: {hole_free: true}\n")
    assert "proved optimal under these rules" in cli("design", "a.yaml")
    printed = json.loads(cli("design", "a.yaml", "--json"))
    assert (printed["constraints"], printed["holes"]) == ({"hole_free": True}, [])


def test_a_dead_channel_is_one_more_forbidden_slot():
    rxx = next(sparsebeam.trials(experiment="fig2", doas=[90])).problem.rxx
    rxx[4] = rxx[:, 4] = 0
    scenario = {"array": {"slots": 16}, "select": 8, "sources": [{"doa": 90}]}
    result = sparsebeam.design(scenario | {"constraints": {"groups": 8}}, covariance=rxx)
    assert 5 in result.selection
    assert plainly_allowed(result.constraints, np.arange(16), result.selection)
    assert result.constraints == PAIRS
    with pytest.raises(InputError, match=r"sensor 4 is dead\. No array of 8"):
        rules = {"groups": 8, "forbidden": [5]}
        sparsebeam.design(scenario | {"constraints": rules}, covariance=rxx)
