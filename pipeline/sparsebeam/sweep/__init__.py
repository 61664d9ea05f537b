"""Monte Carlo sweeps: running methods on many random trials, and filling a store with the results.

Read `driver.py` first. This is a sweep from start to end:

1. A *launch* is one command's work. `launch.py` takes its *points*: one config for a single run,
   and one for each combination of values in a multirun. For `resume`, `resumption.py` makes them
   from the store.
2. `plan.py` turns each point into a Plan, and refuses whatever cannot work before any worker
   starts. `method_choice.py` finds the methods that apply, and `preflight.py` tries users' code.
3. `driver.py` takes the run's lock (`takeover.py`). If there is a store already, `compatibility.py`
   decides whether the plan's results may join it, and `corrections.py` checks methods that have
   been corrected since. The store is then created or grown.
4. `dispatch.py` cuts the trials that the store lacks into *blocks*: consecutive trials at one DOA,
   for one slow method or several quick ones. `block_runner.py` sends them to the workers.
5. On a worker, `block.py` *poses* a block's problems, which is to draw its scenes and estimate
   their covariances. It runs the methods in sandboxes, and scores their answers.
6. The driver saves results as they arrive, with their origins: `provenance.py`, `code_copies.py`
   and `file_record.py`. With `precision_db` it repeats steps 4 to 6 on more and more trials, until
   `precision.py` finds the intervals narrow enough.
7. `metric_pass.py` computes metrics in a second pass of blocks (`metric_block.py`).
8. `final_messages.py` tells the user of whatever kept failing.

Since only what the store lacks is computed, starting, resuming and growing a run are one mechanism.
`progress.py` shows the bar, and `interrupts.py` stops a sweep at a safe point.

The other modules work on stored runs. `stored_run.py` rebuilds a run's trials and methods, and
`stored_designs.py` its answers, for `replay.py`, `merge.py` and `covariances.py`.
"""
