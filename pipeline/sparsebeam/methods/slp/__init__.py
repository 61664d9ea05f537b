"""The paper's baseline: successive linear programming with known jammers."""
