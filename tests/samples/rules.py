"""Methods that keep the rules, ignore them, or have a parameter of the same name."""

import itertools

import sparsebeam


def first_allowed(problem):
    every = itertools.combinations(range(len(problem.rxx)), problem.n_select)
    return next(filter(problem.allows, every))


def compact(problem):
    return list(range(problem.n_select))


def own_parameter(problem, constraints):
    return sparsebeam.Design(compact(problem), metrics={"given": len(constraints)})


def any_keyword(problem, **options):
    return own_parameter(problem, options.get("constraints", ()))


def own_estimate(problem, estimate):
    return sparsebeam.Design(compact(problem), metrics={"given": estimate["loading"]})
