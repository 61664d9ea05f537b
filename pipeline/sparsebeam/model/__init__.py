"""Geometry, sources, covariances and SINR. Knows nothing of the rest."""
