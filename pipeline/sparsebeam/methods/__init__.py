"""The design methods, each a function from a Problem to a Design. Read `contract` first.

`declaration` says how a function becomes a built-in method, and `catalogue` lists those that are.

    exact/               the optimum, by branch and bound or by enumeration
    sdr/                 the paper's semidefinite relaxation: NFSDR, FSDR and fair gain
    slp/                 reconstructions of the paper's baseline
    sca, admm/           re-weighted l1 methods from other papers
    greedy, swap_search  local search
    layouts, textbook    arrays that ignore the data
    shared/              what several of these have in common

"The paper" is Hamza and Amin's, which docs/paper.md describes. These words are used throughout:

    slot       one of the N places where a sensor may stand. A method selects P of them.
    prefix     the sensors that every answer must keep, `Problem.fixed`.
    rules      the prefix and the other constraints. An array that keeps them all is "allowed".
    rounded    said of a design that was cut to P sensors, or changed to keep the rules.
    objection  a sentence that says why a method cannot take a problem.
    kernel     a function that Numba compiles; see `sparsebeam.jit`.
"""
