"""How often `fast` picks the array that `cvxpy` picks. The cvxpy side takes about 40 minutes.

cvxpy's selections are kept in `file` as they come, so that the fast path can be tuned and
checked again in seconds. Delete the file after changing anything that the back ends share.
"""

import json
from pathlib import Path

from common import Case, run_as_command, table

# isort: split
import numpy as np

from sparsebeam.report.statistics.means import MEANS, mean_of

VARIANTS = {
    "NFSDR, 8 of 16": ("fig3", {"nfsdr": 220}),
    "Perturbed-NFSDR, 8 of 16": ("fig3", {"perturbed_nfsdr": 220}),
    "NFSDR, 16 of 24": ("fig8", {"nfsdr": 110}),
    "FSDR, 16 of 24, both hybrids": ("fig8", {"fsdr_h1": 110, "fsdr_h2": 110}),
    "Baseline, 8 of 16": ("fig3", {"slp": 220}),
}


def literal_selections(experiment, method, count, file):
    saved = json.loads(file.read_text()) if file.exists() else {}
    case = Case(method, count, f"experiment={experiment}", "backend=cvxpy")
    for name, problem in zip(case.names, case.problems, strict=True):
        if (key := f"{experiment} {method} {name}") not in saved:
            answer = case.spec.load()(problem)
            saved[key] = np.asarray(getattr(answer, "selection", answer)).tolist()
            file.write_text(json.dumps(saved))
        yield saved[key]


def main(file=Path("runs/cvxpy-selections.json")):
    file.parent.mkdir(parents=True, exist_ok=True)
    row = table(
        "Variant",
        "Same array or its mirror",
        *(f"Fast minus cvxpy, {m} (dB)" for m in MEANS.values()),
    )
    for title, (experiment, counts) in VARIANTS.items():
        same, fast_db, literal_db = [], [], []
        for method, count in counts.items():
            case = Case(method, count, f"experiment={experiment}")
            fast = [design.selection for design in case.run()[0]]
            literal = list(literal_selections(experiment, method, count, file))
            last = len(case.problems[0].rxx) - 1
            same += [
                a in (b, sorted(last - n for n in b)) for a, b in zip(fast, literal, strict=True)
            ]
            fast_db.extend(case.sinr_db(fast))
            literal_db.extend(case.sinr_db(literal))
        gaps = [mean_of(fast_db, m).value - mean_of(literal_db, m).value for m in MEANS]
        row(
            title,
            f"{sum(same)} of {len(same)} ({np.mean(same):.1%})",
            *(f"{g:+z.3f}" for g in gaps),
        )


if __name__ == "__main__":
    run_as_command(main, Path)
