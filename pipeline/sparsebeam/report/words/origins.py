"""The publication or the technique that each built-in method comes from.

This repeats the methods' own `origin`, which report/ may not import. A test keeps the two equal.
"""

from sparsebeam.store.manifest import MethodRecord

_METHODS_FROM = {
    "enumeration": ["exhaustive", "worst"],
    "branch and bound": ["exact"],
    "Hamza and Amin, Algorithm 1": ["nfsdr", "fsdr", "perturbed_nfsdr"],
    "Hamza and Amin, equation (13)": ["fair_gain"],
    "reconstruction of the paper's baseline [8313065]": ["slp", "slp_randomized", "slp_logdet"],
    "fixed layout": ["ula", "sparse_ula", "random", "full", "nested", "coprime"],
    "standard local search": ["greedy_backward", "greedy_forward", "swap"],
    "reconstruction after Hamza and Amin, arXiv 1910.10280": ["sca"],
    "reconstruction after Huang, So and Zoubir, arXiv 2208.12313": ["admm"],
}
SOURCES = {name: source for source, names in _METHODS_FROM.items() for name in names}
RELAXATIONS = ("nfsdr", "fsdr", "perturbed_nfsdr", "fair_gain")
"""The methods that the paper poses as semidefinite programs."""


def source_of(record: MethodRecord) -> str:
    if record.use.isidentifier():
        return SOURCES.get(record.use, "another release of sparsebeam")
    return f"the user's own: {record.identity['function']}"


def is_reconstruction(record: MethodRecord) -> bool:
    return source_of(record).startswith("reconstruction")
