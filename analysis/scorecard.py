"""Compare the paper's numbers with those computed now. Usage: python scorecard.py [RUNS [OUT]]

A value is reproduced if it is within one unit of the paper's last digit (0.1 dB at most), plus our
95% half-width where there is one. `sparsebeam paper` checks that RUNS holds the paper's scenarios;
this script takes that on trust.
"""

import itertools
import math
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

import sparsebeam

HERE = Path(__file__).parent
WIDEST_INTERVAL_DB = 0.15
MOST_SOLVES = 12  # twice as many as in the paper's Algorithm 1
Row = dict[str, Any]
"""One entry of paper_values.yaml, whose header explains the keys."""


def verdict(row: Row, ours: float, half_width: float = 0.0) -> str:
    """Judge our value against the paper's, and return the Markdown cells "verdict | reason"."""
    if "unlike" in row:
        return f"not comparable | {row['unlike']}"
    if math.isnan(ours) or not half_width <= WIDEST_INTERVAL_DB:
        return "not comparable | Too few trials to tell."
    if "at_most" in row:
        excess = ours - float(row["at_most"])
        agrees = excess <= half_width
    else:
        excess = ours - float(row["paper"])
        last_digit = 0.1 ** max(len(row["paper"].partition(".")[2]), 1)
        agrees = abs(excess) <= last_digit + half_width
    if agrees:
        return "reproduced | "
    return f"**not reproduced** | {excess:+.2f} dB. {row.get('why', 'We know of no cause.')}"


def stated(row: Row) -> str:
    """Return the paper's value as the scorecard shows it."""
    return f"under {row['at_most']}" if "at_most" in row else row.get("paper", "–")


def monte_carlo_lines(run: Path, rows: list[Row]) -> Iterator[str]:
    yield "| Loss (dB) | Paper | Linear mean | Mean of dB | Trials | Verdict | Reason |"
    yield "|---|---|---|---|---|---|---|"
    for row in rows:
        pair = run, row.get("reference", "exact"), row["method"]
        both = [sparsebeam.compare(*pair, mean=mean) for mean in ("linear", "db")]
        ours = " | ".join(f"{c['difference_db']:.3f} ± {c['difference_ci_db']:.3f}" for c in both)
        judged = verdict(row, both[0]["difference_db"], both[0]["difference_ci_db"])
        trials = both[0]["paired_trials"]
        yield f"| {row['name']} | {stated(row)} | {ours} | {trials:,} | {judged} |"


def scenario_lines(scenario: Path, rows: list[Row]) -> Iterator[str]:
    yield "| SINR (dB) | Paper | Computed | Verdict | Reason |"
    yield "|---|---|---|---|---|"
    for row in rows:
        ours = compute(scenario, row)
        yield f"| {row['name']} | {stated(row)} | {ours:.4f} | {verdict(row, ours)} |"


def compute(scenario: Path, row: Row) -> float:
    """Compute our value, in dB, of the quantity that a row describes."""
    if "rectangle" in row:
        full = {"array": {"slots": row["rectangle"]}, "select": math.prod(row["rectangle"])}
        return sparsebeam.design(scenario, overrides=full).sinr_db
    if "over_mras" in row:
        designs = (sparsebeam.design(scenario, overrides={"fixed": mra}) for mra in mras(17, 7))
        return {"min": min, "max": max}[row["over_mras"]](each.sinr_db for each in designs)
    result = sparsebeam.design(scenario, row["method"], parameters=row.get("parameters"))
    if row.get("quantity") == "gain_spread_db":
        return max(result.source_gains_db) - min(result.source_gains_db)
    return getattr(result, row.get("quantity", "sinr_db"))


def iteration_lines(rows: list[Row]) -> Iterator[str]:
    yield "| Iterations | Paper | Mean | Least to most | Verdict | Reason |"
    yield "|---|---|---|---|---|---|"
    designs = list(iteration_counts())
    for row in rows:
        counts = [design[row["count"]] for design in designs]
        mean, paper = statistics.fmean(counts), "–"
        if "unlike" in row:
            judged = verdict(row, mean)
        else:
            low, high = row["between"]
            paper, agrees = f"{low} to {high}", low <= mean <= high
            judged = "reproduced | " if agrees else f"**not reproduced** | {row['why']}"
        ours = f"{mean:.1f} | {min(counts)} to {max(counts)}"
        yield f"| {row['name']} | {paper} | {ours} | {judged} |"


def iteration_counts() -> Iterator[dict[str, int]]:
    """Yield three counts for each design of Fig. 2: `settled`, `steps` and `solves`.

    The number of solves at each μ is a setting, so counting them would prove nothing. `settled` is
    the least value of that setting from which the array stays the same, up to MOST_SOLVES.
    """
    for trial in sparsebeam.trials(experiment="fig2"):
        for method in ("nfsdr", "perturbed_nfsdr"):
            arrays = [
                trial.design(method, parameters={"solves": solves}).selection
                for solves in range(1, MOST_SOLVES + 1)
            ]
            changes = [n for n, array in enumerate(arrays, 1) if array != arrays[-1]]
            usual = trial.design(method)
            yield {
                "settled": max(changes, default=0) + 1,
                "steps": usual.diagnostics["steps"],
                "solves": int(usual.metrics["iterations"]),
            }


def mras(length: int, sensors: int) -> Iterator[list[int]]:
    """Yield every hole-free linear array that spans `length` spacings with this many sensors."""
    for inner in itertools.combinations(range(1, length), sensors - 2):
        marks = [0, *inner, length]
        if len({b - a for a, b in itertools.combinations(marks, 2)}) == length:
            yield marks


def write(runs: Path = Path("runs"), out: Path = Path("figures")) -> str:
    """Write OUT/scorecard.md, and return its text."""
    values, lines = yaml.safe_load((HERE / "paper_values.yaml").read_text("utf-8")), []
    for name, rows in values["monte_carlo"].items():
        table = monte_carlo_lines(runs / name, rows)
        lines += [f"### Fig. {name.removeprefix('fig')}", "", *table, ""]
    lines += ["### Iterations in Fig. 2", "", *iteration_lines(values["iterations"]), ""]
    for name, rows in values["scenarios"].items():
        scenario = HERE / "scenarios" / f"{name}.yaml"
        lines += [f"### Scenario {name.upper()}", "", *scenario_lines(scenario, rows), ""]
    out.mkdir(parents=True, exist_ok=True)
    (out / "scorecard.md").write_text("\n".join(lines), "utf-8")
    return "\n".join(lines)


if __name__ == "__main__":
    print(write(*map(Path, sys.argv[1:])))
