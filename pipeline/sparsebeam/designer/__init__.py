"""One design for one scenario, from a description of its signals or from measured data.

Read solve.py first: its `design` is the public function, and calls the rest.

    measurements.py   Reads and checks a covariance or snapshots.
    conditioning.py   Detects an offset in snapshots, and a noise floor that is lost to rounding.
    screening.py      Leaves out bad channels.
    evaluation.py     Scores the method's answer, or estimates its figures from the data.
    notes.py          Words what the user should know about a design from data.
    result.py         Holds the answer, and draws it with array_plots.py and direction_plots.py.
"""
