"""Statistics, figures, tables and pages, made from stored results without running any method.

Read `statistics/analysis.py` first: nearly every function here takes an `Analysis` of one run.

    statistics/  turns stores into numbers.
    words/       writes the names, headers and notes that go with the numbers.
    tables/      lays them out as text, LaTeX, CSV and MAT files.
    figures/     draws them, in the style that `style.py` sets.
    pages/       gathers tables and figures into an HTML page.

These words have a fixed meaning throughout:

    label:        the name under which a method's results are stored, such as "nfsdr".
    title:        a method's name in figures and printed tables, such as "NFSDR".
    reference:    the method that others are measured against, by default the optimum.
    loss:         the reference's SINR minus a method's, in dB.
    quantity:     anything of a design that can be averaged: SINR, loss, time or a metric.
    own weights:  the method's weights, or else those that a receiver computes from its estimated
                  covariance. SINR and loss use the ideal weights for the selected sensors.
    point:        one run of a multirun, which has one value of each swept config key.
    mark:         a symbol such as † after a method's name, which says what the method was given.
    caveat:       a sentence that warns how the numbers beside it could mislead.
"""
