"""Algorithm 1 of Hamza and Amin, a re-weighted semidefinite relaxation. Read `algorithm` first.

`algorithm` and `fair_gain` pose a `Relaxation`, and one of two back ends solves it.
`cvxpy_backend` is the reference, and solves the program as the paper writes it. `fast_backend`
takes W to be w·wᴴ, and solves for w in these kernels, from the outside in:

    real_form_kernel    restates the complex problem in real numbers
    reweighting_kernel  bisects μ, and re-weights at each μ
    solver_kernel       does one solve, by coordinate descent and Newton steps
    newton_kernel       computes a Newton step
    workspace_kernel    lays out the memory that those three share

In the kernels a "pair" (u, v) is the real and imaginary part of one weight. A pair is "active" if
it is not zero, and "unpenalised" if its sensor is prefixed.
"""
