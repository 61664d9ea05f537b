"""The arguments and the help text of every command."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import sparsebeam
from sparsebeam.user_paths import user_path

_RUN_KEYS = """\
keys:
  experiment=fig3       fig2, fig3, fig8, multi_source, spread_source, planar, circle,
                        snapshots, few_snapshots, miscalibrated, strong_jammers, thin, large,
                        hole_free, switched
  trials=200            at each DOA; first_trial=0 is the first one's index
  seed=0                draws=training makes draws that no ordinary sweep does
  'doas=[60,90]'        degrees; 90 is broadside
  'methods=[exact,my_algo.py:select]'     see `sparsebeam methods`
  'metrics=[peak_sidelobe_db,mine.py:f]'  more to record of each design
  out=runs/fig3         the same command again does only what is missing
  backend=fast          or cvxpy
  timeout=600           seconds for one design
  precision_db=0.05     stop once every paired 95% interval is within ± this
  snapshots=100         give methods an estimated covariance
  'recompute=[nfsdr]'   replace a changed method's results, or retry its faults
  cluster=local         or slurm, allocation, or existing; cluster.workers=N
  dry_run=true          check everything, and print the job script
  'scenario.jammers.at=[40,70]'           or .offsets from the DOA, or .guard=5
  scenario.constraints.hole_free=true     or .groups=8, .min_spacing=0.5, '.forbidden=[3]'
  scenario.errors.phase=5                 also .gain_db, .position and .coupling
  scenario.array.circle=16                or .positions=FILE with .wavelength
  scenario.use=my_scene.py:draw           your own scene
  scenario.select=6     and any other key of scenario, estimate, cluster or method.NAME

example:
  sparsebeam run -m experiment=fig3 scenario.jammers.count=4,8,12 out=runs/jammers
"""


class _Version(argparse.Action):
    """The --version option, which looks the version up only when it is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(f"sparsebeam {sparsebeam.__version__}")
        parser.exit()


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Parse a command line. The result's `handler` names the function that runs the command."""
    parser = _parser()
    options, others = parser.parse_known_args(arguments)
    # argparse cannot take overrides on both sides of an option.
    takes_overrides = hasattr(options, "overrides")
    if others and (not takes_overrides or any(word.startswith("-") for word in others)):
        hint = "Settings are key=value, as in trials=10. " if takes_overrides else ""
        parser.error(
            f"unrecognized arguments: {' '.join(others)}. {hint}"
            f"See sparsebeam {options.command} --help"
        )
    if others:
        options.overrides += others
    return options


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sparsebeam",
        description="Benchmark sparse array designs for maximum SINR.",
        epilog="Exit status: 0 done, 2 bad input, 1 anything else.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, handler: str, summary: str, **more: Any) -> argparse.ArgumentParser:
        each = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", **more
        )
        each.set_defaults(handler=handler)
        return each

    run = command(
        "run",
        "sweeps:run",
        "run a sweep, or what is missing of it",
        epilog=_RUN_KEYS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    _add_config(run)
    run.add_argument("-m", "--multirun", action="store_true", help="a store for each of key=a,b,c")

    resume = command(
        "resume",
        "sweeps:resume",
        "go on with a run, with its own settings and its own copy of your code",
        epilog="Listed methods and metrics are added: resume RUN trials=500 'methods=[swap]'",
    )
    resume.add_argument("run", type=user_path, metavar="RUN", help="or a multirun's folder")
    _add_config(resume)

    suite = command(
        "suite",
        "sweeps:suite",
        "rank methods against the built-in rivals, on the standard experiments",
        epilog="To cut it down, add experiment=fig3,thin or trials=20. It takes cluster=slurm too.",
    )
    _add_config(suite, "METHOD|KEY=VALUE", "such as my_algo.py:select; with none, only the rivals")
    suite.add_argument(
        "--out",
        type=user_path,
        metavar="DIR",
        default=Path("runs/suite"),
        help="default: runs/suite",
    )

    status = command("status", "results:status", "show a run's progress and ranking")
    _add_analysis(status)
    status.add_argument("--pairs", action="store_true", help="also compare every two methods")
    _add_quantity(status, "compare the pairs by these only: sinr, weights, time or a metric")

    plot = command("plot", "results:plot", "draw SINR, loss, time and metrics as PDF and PNG")
    _add_analysis(plot)
    _add_quantity(plot, "such as loss, a metric or beampattern; default: all but beampattern")
    plot.add_argument("--doa", type=float, help="the source's, for the beampattern")
    plot.add_argument(
        "--against", metavar="KEY", help="one curve across runs; a multirun's key by default"
    )
    plot.add_argument(
        "--no-header", dest="header", action="store_false", help="leave the scenario to a caption"
    )
    plot.add_argument(
        "--no-bands", dest="bands", action="store_false", help="leave out the 95%% intervals"
    )
    plot.add_argument("--out", type=user_path, metavar="DIR", help="default: RUN/figures")

    report = command("report", "results:report", "write a self-contained HTML page")
    _add_analysis(report)
    report.add_argument("--out", type=user_path, metavar="FILE", help="default: RUN/report.html")

    export = command("export", "results:export", "write CSV, a LaTeX table and a MAT file")
    _add_analysis(export)
    export.add_argument(
        "--format", choices=["csv", "latex", "mat"], action="append", help="default: all"
    )
    export.add_argument(
        "--covariances",
        action="store_true",
        help="also write what methods were shown, as .npy and MAT",
    )
    export.add_argument("--out", type=user_path, metavar="DIR", help="default: RUN/export")

    merge = command("merge", "sweeps:merge", "join runs with other methods, DOAs or trials")
    merge.add_argument(
        "out", type=user_path, metavar="OUT", help="a new folder, or a run to add to"
    )
    merge.add_argument("runs", nargs="+", type=user_path, metavar="RUN")

    discard = command("discard", "sweeps:discard", "throw away some methods' results, or metrics")
    discard.add_argument("run", type=user_path, metavar="RUN", help="or a multirun's folder")
    discard.add_argument("methods", nargs="+", metavar="LABEL")

    replay = command("replay", "sweeps:replay", "run one stored trial in the foreground")
    replay.add_argument("run", type=user_path, metavar="RUN")
    replay.add_argument("--doa", type=float, required=True)
    replay.add_argument("--trial", type=int, required=True)
    replay.add_argument("--method", required=True, metavar="LABEL")
    replay.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="DIR",
        help="draw it beside the optimum; default: under RUN/replays",
    )
    replay.add_argument("--pdb", action="store_true", help="open the debugger on an exception")

    command("methods", "methods:list_methods", "list the built-in methods and their parameters")

    check = command(
        "check", "methods:check", "try a method or a scene on a few trials before a sweep"
    )
    check.add_argument(
        "method",
        metavar="METHOD",
        help="such as my_algo.py:select, my_algo.m, or scenario.use=my_scene.py:draw",
    )
    _add_config(check)

    _add_design(
        command("design", "design:design", "design one array, from a scenario or from data")
    )

    paper = command("paper", "paper:paper", "redraw the paper's Figs. 2 to 13, with a scorecard")
    paper.add_argument(
        "--out", type=user_path, metavar="DIR", default=Path("figures"), help="default: figures"
    )
    paper.add_argument(
        "--runs", type=user_path, metavar="DIR", help="holds fig2, fig3 and fig8; default: OUT/runs"
    )
    paper.add_argument(
        "--trials", default="200", metavar="N", help="at each DOA, or 'paper'; default: 200"
    )
    return parser


def _add_config(
    parser: argparse.ArgumentParser, name: str = "KEY=VALUE", meaning: str = "Hydra overrides"
) -> None:
    """Add the arguments of a command that composes a sweep's config."""
    parser.add_argument("overrides", nargs="*", default=[], metavar=name, help=meaning)
    parser.add_argument(
        "--config-dir",
        type=user_path,
        metavar="DIR",
        help="with your own experiment/ or cluster/ files",
    )


def _add_analysis(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of a command that reads results: which runs, and which part of them."""
    parser.add_argument("runs", nargs="+", type=user_path, metavar="RUN")
    parser.add_argument(
        "--mean",
        choices=["linear", "db"],
        default="linear",
        help="average linear SINR, as the paper does (default), or dB values",
    )
    parser.add_argument("--methods", nargs="+", action="extend", metavar="LABEL", help="only these")
    parser.add_argument(
        "--doas", nargs="+", action="extend", type=float, metavar="DOA", help="only these"
    )
    parser.add_argument("--trials", type=int, metavar="N", help="only the first N at each DOA")
    parser.add_argument(
        "--reference", metavar="LABEL", help="take losses from this; default: the optimum"
    )


def _add_quantity(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--quantity", nargs="+", action="extend", metavar="NAME", help=meaning)


def _add_design(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=user_path, metavar="SCENARIO.yaml")
    parser.add_argument("--method", default="exact", help="a built-in or a plug-in; default: exact")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of the method"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--plot",
        type=user_path,
        metavar="DIR",
        help="draw the layout, co-array, beampattern and spectrum",
    )
    data = parser.add_argument_group(
        "measured data (.npy, .npz, .mat or CSV), of all slots or of the prefix"
    )
    data.add_argument("--covariance", type=user_path, metavar="FILE")
    data.add_argument("--snapshots", type=user_path, metavar="FILE")
    data.add_argument(
        "--estimator",
        choices=["auto", "sample", "fit"],
        help="default: auto; sample with --loading or --taper",
    )
    data.add_argument(
        "--count", type=int, metavar="T", help="the number of snapshots behind the covariance"
    )
    data.add_argument(
        "--variable",
        metavar="NAME",
        help="which matrix, if the file has several; s.R for one in a struct",
    )
    data.add_argument(
        "--sensors", choices=["rows", "columns"], help="if the snapshots' shape does not say"
    )
    data.add_argument(
        "--keep-offset", action="store_true", help="if the source is a constant in the snapshots"
    )
    data.add_argument("--loading", type=float, help="diagonal loading, in units of the noise power")
    data.add_argument("--taper", type=float, help="broaden nulls to this width in cos(DOA)")
