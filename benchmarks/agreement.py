"""How often `fast` picks the array that `cvxpy` picks. The cvxpy side takes several minutes.

cvxpy's answers are kept in `file` as they come, so that the fast path can be tuned and
checked again in seconds. Delete the file after changing anything that the back ends share.
`scale` multiplies the numbers of trials.
"""

import json
from pathlib import Path
from unittest import mock

from common import Case, run_as_command, table

# isort: split
import numpy as np

from sparsebeam.methods.sdr.cvxpy_backend import SemidefiniteProgram
from sparsebeam.report.statistics.means import paired_difference

FIG3, FIG8 = ["experiment=fig3"], ["experiment=fig8"]
HYBRID = [*FIG3, "scenario.select=7", "scenario.fixed=[2]"]
SMALL_HYBRID = [*HYBRID, "scenario.array.slots=12", "scenario.jammers.count=6"]
RANK_ONE = 1e-3  # the most that W's second eigenvalue may be, as a share of its first
VARIANTS = {
    "NFSDR, 8 of 16": (FIG3, {"nfsdr": 77}),
    "Perturbed-NFSDR, 8 of 16": (FIG3, {"perturbed_nfsdr": 44}),
    "NFSDR, 16 of 24": (FIG8, {"nfsdr": 11}),
    "FSDR, 16 of 24, Hybrid 1": (FIG8, {"fsdr_h1": 11}),
    "Baseline, 8 of 16": (FIG3, {"slp": 110}),
    "FSDR, 7 of 16, jammers of 35 dB": ([*HYBRID, "scenario.jammers.inr_db=35"], {"fsdr": 11}),
    "FSDR, 7 of 12, six of 60 dB": ([*SMALL_HYBRID, "scenario.jammers.inr_db=60"], {"fsdr": 11}),
}


def cvxpy_answer(case, posed):
    """Return cvxpy's selection, whether it is unconverged, and the largest λ₂/λ₁ of any W."""
    ratios, solve = [0.0], SemidefiniteProgram.solve

    def watched(program, penalty):
        lifted = solve(program, penalty)
        values = np.linalg.eigvalsh(lifted)
        ratios.append(values[-2] / values[-1])
        return lifted

    with mock.patch.object(SemidefiniteProgram, "solve", watched):
        design = posed.checked(case.spec.load()(posed[0]))
    return design.selection, "unconverged" in design.metrics, max(ratios)


def cvxpy_answers(method, count, overrides, file):
    """Yield `cvxpy_answer` for each trial, from `file` if it is there."""
    saved = json.loads(file.read_text()) if file.exists() else {}
    case = Case(method, count, *overrides, "backend=cvxpy")
    for name, posed in zip(case.names, case.posed, strict=True):
        if (key := " ".join([*overrides, method, name])) not in saved:
            saved[key] = cvxpy_answer(case, posed)
            file.write_text(json.dumps(saved))
        yield saved[key]


def main(file=Path("runs/cvxpy-answers.json"), seed=2001, scale=1):
    file.parent.mkdir(parents=True, exist_ok=True)
    row = table(
        "Variant",
        "Same array or its mirror",
        "Fast minus cvxpy, mean of dB",
        "Least and most (dB)",
        "Unconverged designs: fast, cvxpy",
        "Designs with a W above rank one; largest λ₂/λ₁",
    )
    for title, (scenario, counts) in VARIANTS.items():
        same, fast_db, cvxpy_db, ratios, unconverged = [], [], [], [], np.zeros(2, int)
        overrides = [*scenario, f"seed={seed}"]
        for method, count in counts.items():
            case = Case(method, scale * count, *overrides)
            designs = case.run()[0]
            fast = [design.selection for design in designs]
            answers = cvxpy_answers(method, scale * count, overrides, file)
            reference, failures, second = zip(*answers, strict=True)
            ratios += second
            unconverged += (
                sum("unconverged" in d.metrics for d in designs),
                sum(failures),
            )
            last = len(case.problems[0].rxx) - 1
            same += [
                a in (b, sorted(last - n for n in b)) for a, b in zip(fast, reference, strict=True)
            ]
            fast_db.extend(case.sinr_db(fast))
            cvxpy_db.extend(case.sinr_db(reference))
        mean = paired_difference(np.array(fast_db), np.array(cvxpy_db), "db")
        gaps = np.subtract(fast_db, cvxpy_db)
        row(
            title,
            f"{sum(same)} of {len(same)}",
            f"{mean.value:+z.3f} ± {mean.half_width:.3f}",
            f"{gaps.min():+z.2f}, {gaps.max():+z.2f}",
            ", ".join(map(str, unconverged)),
            f"{sum(ratio > RANK_ONE for ratio in ratios)}; {max(ratios):.1g}",
        )


if __name__ == "__main__":
    run_as_command(main, Path, int, int)
