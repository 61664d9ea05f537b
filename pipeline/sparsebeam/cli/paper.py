"""The `paper` command: it runs what is missing of three sweeps, then the scripts in analysis/."""

import runpy
from argparse import Namespace
from typing import Any

from sparsebeam.api.sweeps import run
from sparsebeam.config.composition import compose_points
from sparsebeam.source_files import shipped_folder
from sparsebeam.store.lock import require_writable

PAPERS_TRIALS = {"fig3": 6000, "fig8": 3500}
_ALSO_SCORED = ["greedy_backward", "swap", "slp_logdet"]


def paper(options: Namespace) -> None:
    require_writable(options.out)
    runs = options.runs or options.out / "runs"
    for experiment, full_size in PAPERS_TRIALS.items():
        methods = compose_points([f"experiment={experiment}"])[0].config["methods"] + _ALSO_SCORED
        trials = full_size if options.trials == "paper" else options.trials
        run(experiment=experiment, methods=methods, trials=trials, out=runs / experiment)
    _load_script("fig2")["draw"](options.out, run=run(experiment="fig2", out=runs / "fig2"))
    for number in range(3, 14):
        name = f"fig{number}"
        inputs = [runs / name] if name in PAPERS_TRIALS else []
        _load_script(name)["draw"](*inputs, options.out)
    print(_load_script("scorecard")["write"](runs, options.out))
    print(f"Wrote fig2 to fig13, as PDF and PNG, and scorecard.md in {options.out}")


def _load_script(name: str) -> dict[str, Any]:
    return runpy.run_path(str(shipped_folder("analysis") / f"{name}.py"))
