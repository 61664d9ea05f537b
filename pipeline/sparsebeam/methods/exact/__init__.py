"""The optimum, by branch and bound and by enumeration. Read `search` first.

`search` holds the method `exact`, which chooses between the upward walk and branch and bound.
`enumeration` holds `exhaustive` and `worst`, which are the walk alone. Modules named *_kernel
hold the compiled inner loops.

    The upward walk:  `walk` sets it up, `walk_kernel` goes through the selections, `schur_kernel`
                      compares them with a level, and `symmetry_kernel` tests for symmetry.
    Branch and bound: `one_source` and `several_sources` share out the budget among the bounds
                      below, and `progress` holds what they have in common. `small_kernel` is the
                      short way for small problems, and `swap_kernel` finds good arrays quickly.
    Deletion:         `deletion_kernel` for one source and `general_deletion_kernel` for several,
                      both on the tree of `tree_kernel`.
    The convex bound: `relaxed_sinr_kernel` and `node_kernel` derive it. `convex_kernel` searches
                      with it for one source, and `direction_search` for several, which
                      `directions` treats as one source of unknown direction.
    Rules:            `within_rules` takes every problem with constraints beyond a prefix.
                      `allowed` works out once what follows from them, and `rule_kernel` describes
                      the two tables on which deletion and `ruled_walk_kernel` prune.
    Ties:             `equivalents` makes all searches return the same one of an array's shifts
                      and mirror images.

Every loop has a fixed number of turns or runs over a finite tree, and all work is charged in
nodes, so no answer depends on a clock.

P of N slots are selected. R is the covariance from `ranking_covariance`, Rs = F·Fᴴ, and the SINR,
or *value*, of a selection S is λmax(R[S,S]⁻¹·Rs[S,S]). For one source, F is one column, a.

    walk:      enumeration of the selections, each built upward by adding one sensor at a time.
    deletion:  branch and bound that starts from all N slots, and removes one sensor at a time.
    signature: the a of one source, or a combination F·u of several.
    prefix:    the `n_fixed` slots that every selection must hold.
    order:     all N slots, with the prefix first and the current selection in order[:P].
    node:      the unit of work: one node of the search by deletion for one source. Other work is
               charged as the nodes that it is worth. A *heavy* node is an exchange of two
               sensors, or a node of the convex bound.
    budget:    the nodes that a search may still spend.
    patience:  a second limit, after which branch and bound gives way to the walk. It weighs each
               kind of node by its *pace*, the time that it takes beside a typical node.
    ratio:     the gap that the caller accepts between the bound and the best SINR, as a factor.
    level:     the SINR that a selection must pass to be of interest.
    target:    an SINR that ends the search as soon as it is reached.
    contender: a selection whose SINR is nearly the highest.
"""
