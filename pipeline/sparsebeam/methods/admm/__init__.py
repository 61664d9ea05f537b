"""Re-weighted l1 by the alternating direction method of multipliers. Read `algorithm` first."""
