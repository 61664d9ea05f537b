"""The trials of a sweep: their settings, their truth, what methods are shown, and the score.

Read `trials.py` first. Data flow through the modules in this order:

    settings.py, scenario.py, *_settings.py    The validated keys. description.py words them.
    draws.py, jammers.py, guard.py             The random values of each trial.
    truth.py                                   The true covariances that those give.
    scene.py, own_scenes.py                    A user's function may replace that truth.
    trials.py, problems.py                     Estimates, and the Problems that methods get.
    scoring.py                                 The true SINR of their answers.

Words used here:
    scenario: The array, the sources, and how jammers and errors are drawn.
    setup: A scenario with the seed and the estimate: all that decides the trials.
    scene: The true signals and noise of one trial.
    slot: One of the N places that may hold a sensor.
    prefix: The sensors that every selection must keep, given by the key `fixed`.
    signatures: The sources' covariance factor and steering vectors.
    presumed: What a receiver takes to be true, as opposed to what is.
    view: What one method may see of a scene, and the rules that it must keep.
    stream: A named sequence of random numbers.
"""
