"""The commands that run or change sweeps: run, resume, suite, merge, discard and replay."""

import functools
import traceback
from argparse import Namespace
from pathlib import Path

from rich.console import Console

from sparsebeam.cli.terminal import print_overview, print_ranking
from sparsebeam.errors import InputError
from sparsebeam.user_paths import user_path


def run(options: Namespace) -> None:
    from sparsebeam.config.composition import compose_points
    from sparsebeam.sweep.launch import launch

    points = compose_points(
        options.overrides, multirun=options.multirun, config_dir=options.config_dir
    )
    launch(points, Console(), on_finish=_print_closing_table)
    if any(key.startswith("method.") for key in points[0].swept):
        ran = [point for point in points if not point.config["dry_run"]]
        _print_overview([user_path(point.config["out"]) / point.name for point in ran])


def resume(options: Namespace) -> None:
    from sparsebeam.api.sweeps import points_to_resume
    from sparsebeam.sweep.launch import launch

    console = Console()
    points = points_to_resume(options.run, options.overrides, {}, options.config_dir, console)
    launch(points, console, on_finish=_print_closing_table)
    if len(points) > 1 and not points[0].config["dry_run"]:
        _print_overview([options.run])


def suite(options: Namespace) -> None:
    from sparsebeam.api.suite import suite
    from sparsebeam.store.reader import holds_store

    words = options.overrides
    methods, overrides = [w for w in words if "=" not in w], [w for w in words if "=" in w]
    folder = suite(methods, *overrides, out=options.out, config_dir=options.config_dir)
    if "dry_run=true" not in map(str.lower, overrides) and any(map(holds_store, folder.glob("*"))):
        _print_overview([folder])
        print(f"Wrote report.html, suite.tex, suite.pdf and suite.png in {folder}")


def merge(options: Namespace) -> None:
    from sparsebeam.sweep.merge import merge_runs

    merge_runs(options.out, options.runs, print)
    _print_closing_table(options.out)


def discard(options: Namespace) -> None:
    from sparsebeam.store.reader import open_stores
    from sparsebeam.store.writer import Writer
    from sparsebeam.sweep.takeover import take_over

    stores = open_stores([options.run])
    stored = {store: [*store.manifest.labels, *store.manifest.metrics] for store in stores}
    stores[0].require_labels(set(options.methods).difference(*stored.values()))
    for store in stores:
        with take_over(store.run) as held:
            writer = Writer(held)
            for label in dict.fromkeys(options.methods):
                if label in stored[store]:
                    writer.discard(label)
                    print(f"Discarded the results of {label} in {store.run}.")


def replay(options: Namespace) -> int:
    """Run one stored trial again in this process, and return 1 if its method or scene fails."""
    from sparsebeam.methods.contract import InvalidDesign
    from sparsebeam.scenes.own_scenes import InvalidScene
    from sparsebeam.store.damage import require_whole
    from sparsebeam.store.reader import Store
    from sparsebeam.sweep import replay
    from sparsebeam.sweep.stored_run import StoredRun

    run, say = StoredRun(require_whole(Store(options.run))), functools.partial(print, flush=True)
    try:
        result = replay.replay(run, options.method, options.doa, options.trial, say)
    except InputError:
        raise
    except InvalidDesign as error:
        print(f"now:    invalid {error}")
        return 1
    except InvalidScene as error:
        print(f"The scene is invalid: {error}")
        return 1
    except (Exception, SystemExit):
        traceback.print_exc()  # here the method's traceback is what the user came for
        if options.pdb:
            import pdb

            pdb.post_mortem()
        return 1
    if options.plot is not None:
        from sparsebeam.cli.design_plots import save_plots

        best = replay.reference_design(run, options.method, options.doa, options.trial)
        place = f"{options.method}_{options.doa:g}_{options.trial}".replace("/", "_")
        save_plots(result, Path(options.plot or run.store.run / "replays" / place), beside=best)
    return 0


def _print_overview(runs: list[Path]) -> None:
    from sparsebeam.report.statistics.multirun import open_analyses

    if runs:
        print_overview(open_analyses(runs))


def _print_closing_table(run: Path) -> None:
    from sparsebeam.report.statistics.analysis import Analysis
    from sparsebeam.store.reader import Store

    print_ranking(Analysis(Store(run)), brief=True)
    print(f"Results are in {run}\n", flush=True)
