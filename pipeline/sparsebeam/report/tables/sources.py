"""The table of where a run's methods come from."""

from collections.abc import Sequence

from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.tables.table import Table
from sparsebeam.report.words.naming import common_title
from sparsebeam.report.words.origins import source_of

_PAPER = (
    "The paper is S. A. Hamza and M. G. Amin, “Hybrid Sparse Array Beamforming Design for General "
    "Rank Signal Models”."
)
_RECONSTRUCTIONS = (
    "A reconstruction was built from an outline, without its paper. Do not take its results for "
    "the original's."
)


def sources_table(analyses: Sequence[Analysis]) -> Table:
    found = dict.fromkeys(
        (label, source_of(analysis.records[label]))
        for analysis in analyses
        for label in analysis.labels
    )
    rows = [[label, common_title(analyses, label), source] for label, source in found]
    notes = []
    if any(source.startswith("reconstruction") for _, source in found):
        notes.append(_RECONSTRUCTIONS)
    if any("Hamza" in source or "paper's" in source for _, source in found):
        notes.append(_PAPER)
    return Table("", ["Method", "In figures", "Source"], rows, notes)
