"""Markov chains on countable states, in discrete or continuous time.

`moves` applies the model's jumps to arrays of states, over the `outcomes` of their draws. `exploration` lists
the states that can be reached, and `operators` makes sparse matrices of them. `estimates` solves the equations
on those states, by `timeline` up to a time and by `long_run` beyond it. `truncation` adds states until the
answer stands still. Steps that depend on the time need no matrix, and are followed by `sweep`.
"""

from derive.solvers.declared.chain.solver import solve_chain

__all__ = ["solve_chain"]
