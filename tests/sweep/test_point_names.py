"""The folders of a multirun's points, whose values may be too long for a name."""

from pathlib import Path

import sparsebeam
from sparsebeam.store.manifest import point_name
from support import standing_cluster


def test_points_with_long_values_are_run_and_found_again(cli):
    placed = [f"{{doa:{doa},inr_db:10}}" for doa in range(20, 75, 5)]
    lists = [f"[{','.join(placed)},{{doa:{last},inr_db:10}}]" for last in (150, 160)]
    command = "run", "-m", f"scenario.jammers.at={','.join(lists)}", "methods=[ula]", "doas=[90]"
    for trials in (1, 2):
        cli(*command, f"trials={trials}", "out=run", *standing_cluster())
    points = [store.parent for store in Path("run").glob("*/results.zarr")]
    assert [sparsebeam.load(point).sizes["trial"] for point in points] == [2, 2]


def test_the_longest_name_that_fits_is_kept_and_its_figures_fit_too(cli):
    title = "x" + ":" * 76
    name = "method.mine.title=x" + "%3A" * 76 + ",seed=10"
    assert len(name) == 255
    keys = "method.mine.use=ula", f"method.mine.title='{title}',short", "methods=[mine]"
    cli("run", "-m", *keys, "seed=10,20", "trials=2", "doas=[90]", "out=run", *standing_cluster())
    assert Path("run", name).is_dir()
    cli("plot", "run", "--against=seed", "--quantity=sinr")
    assert len(list(Path("run/figures").glob("*.pdf"))) == 2


def test_a_names_length_is_counted_in_bytes():
    assert len(point_name({"k": "é" * 200}).encode()) <= 255
