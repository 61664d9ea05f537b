"""How many numbers `lanes` works on at once. `lanes_lowering` builds vectors of the same width."""

LANES = 8
