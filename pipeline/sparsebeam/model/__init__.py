"""The physical model, which knows nothing of methods or sweeps. Read `geometry` first.

`geometry` has the slots and their steering vectors, `signals` the sources and jammers, and `sinr`
the score of a selection. `imperfections` and `snapshots` add calibration errors and finite data.

`constraints` states and checks the rules on a selection, `completion` finds arrays that keep them,
and `feasibility` refuses rules that none can. `coarray` lists the lags that a selection measures,
and `prefixes` builds sparse layouts that measure them.

A *slot* is one of the N places where a sensor may stand, and a *selection*, or array, is P of
them. The *prefix* is the slots that every selection must hold. An array is *allowed* if it keeps
all the rules, and *hole-free* if it measures every lag that all N slots do.
"""
