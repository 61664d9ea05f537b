"""Runs out of memory on its third call in a process, and always on trial 6."""

LEAKED = []


def select(problem):
    LEAKED.append(problem)
    if len(LEAKED) > 2 or problem.seed[1] == 6:
        raise MemoryError
    return list(range(problem.n_select))
