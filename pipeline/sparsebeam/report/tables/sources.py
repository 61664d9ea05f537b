"""Where each method comes from. A test holds this table to the catalogue of methods."""

from collections.abc import Sequence

from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.tables.ranking import Table
from sparsebeam.report.words.naming import common_title
from sparsebeam.store.manifest import MethodRecord

_METHODS_FROM = {
    "enumeration": ["exhaustive", "worst"],
    "branch and bound": ["exact"],
    "Hamza and Amin, Algorithm 1": ["nfsdr", "fsdr", "perturbed_nfsdr"],
    "Hamza and Amin, equation (13)": ["fair_gain"],
    "reconstruction of the paper's baseline [8313065]": ["slp", "slp_randomized"],
    "fixed layout": ["ula", "sparse_ula", "random", "full", "nested", "coprime"],
    "standard local search": ["greedy_backward", "greedy_forward", "swap"],
    "reconstruction after Hamza and Amin, arXiv 1910.10280": ["sca"],
    "reconstruction after Huang, So and Zoubir, arXiv 2208.12313": ["admm"],
}
SOURCES = {name: source for source, names in _METHODS_FROM.items() for name in names}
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
        (label, _source(analysis.records[label]))
        for analysis in analyses
        for label in analysis.labels
    )
    rows = [[label, common_title(analyses, label), source] for label, source in found]
    reconstructed = any(source.startswith("reconstruction") for _, source in found)
    notes = [_RECONSTRUCTIONS] * reconstructed
    notes += [_PAPER] * any("Hamza" in source or "paper's" in source for _, source in found)
    return Table("", ["Method", "In figures", "Source"], rows, notes)


def _source(record: MethodRecord) -> str:
    if record.use.isidentifier():
        return SOURCES.get(record.use, "another release of sparsebeam")
    return f"the user's own: {record.identity['function']}"
