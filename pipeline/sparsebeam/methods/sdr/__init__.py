"""Algorithm 1 of Hamza and Amin: re-weighted semidefinite relaxation."""
