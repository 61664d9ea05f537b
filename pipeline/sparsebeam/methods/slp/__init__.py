"""Reconstructions of the paper's baseline, which knows the jammers. Read `algorithm` first.

`algorithm` reads it as successive linear programming (SLP), and `logdet` in a second way. Both
relax the selection to a vector z between 0 and 1. `kernel` takes SLP's steps, with the help of
`gradient_kernel` and `ranking_kernel`, and `cvxpy_backend` is the reference for those steps.
`strongest_kernel` and `rounding_kernel` turn the last z into a selection.

Throughout, a is the source's steering vector, Z = diag(z), and V holds the jammers' steering
vectors times √INR, so that Rn = I + V·Vᴴ.
"""
