"""Markov chains on countable states, in discrete or continuous time.

`moves` applies the model's jumps to arrays of states, over the `outcomes` of their draws. `exploration` lists
the states that can be reached, and `operators` makes sparse matrices of them. On those, `estimates` gives the
means up to a horizon, and `limits` as the time goes to infinity. `truncation` adds states until the answer
stands still. Steps that depend on the time need no matrix, and are followed by `sweep`.
"""

from derive.solvers.declared.chain.solver import solve_chain

__all__ = ["solve_chain"]
