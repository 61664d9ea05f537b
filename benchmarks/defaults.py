"""How the scaled re-weighting's settings fare on random draws: mean loss to `exact`, in dB."""

from unittest import mock

from common import Case, run_as_command, table
from sparsebeam.methods.sdr import algorithm

KINDS = {
    "3 sources": ("experiment=multi_source", "scenario.fixed=[]"),
    "3 sources, MRA": ("experiment=multi_source",),
    "Spread source": ("experiment=spread_source",),
    "Planar": ("experiment=planar",),
    "Planar, MRA": ("experiment=planar", "scenario.fixed=mra"),
}
COUNT = 200


def main():
    best = {kind: Case("exact", COUNT, *keys).scores() for kind, keys in KINDS.items()}
    row = table("Setting", *KINDS)

    def measure(name, *overrides):
        cases = {kind: Case("fsdr", COUNT, *keys, *overrides) for kind, keys in KINDS.items()}
        row(name, *(f"{(best[kind] - case.scores()).mean():.3f}" for kind, case in cases.items()))

    measure(f"Default: ε {algorithm.SCALED.epsilon}, slope {algorithm.TILT}")
    for epsilon in (0.003, 0.3):
        measure(f"ε {epsilon}", f"method.fsdr.epsilon={epsilon}")
    for tilt in (0.0, 0.01):
        with mock.patch.object(algorithm, "TILT", tilt):
            measure(f"Slope {tilt:g}")
    measure("The listing's re-weighting", "method.fsdr.reweighting=literal")


if __name__ == "__main__":
    run_as_command(main)
