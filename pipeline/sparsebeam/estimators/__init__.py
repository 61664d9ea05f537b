"""Estimators turn what a receiver recorded into the covariance that a method is shown.

The same code serves simulated and measured data. Read contract.py first, for what every estimator
is given and returns; catalogue.py lists them.

    sample.py           The sample covariance.
    coarray.py          The covariance of all the slots, augmented from a few sensors.
    fit/                A covariance rebuilt from a model that is fitted to the data.
    auto.py             The fit, with fallbacks for data that its model does not describe.
    noise.py            The noise power, for `sample` and `coarray` on measured data.
    regularisation.py   Diagonal loading and tapering, which may follow any estimator.
    channels.py         Tests for faulty channels in measured data.

Throughout, the array has N slots, of which M sensors were measured for T snapshots. A *signature*
is the vector by which a signal reaches the sensors: its steering vector, with any errors. What is
*presumed* is what the receiver believes of the wanted sources before it sees the data.
"""
