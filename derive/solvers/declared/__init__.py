"""Solvers for declared models. They start from a model's generator, and know no particular model.

A `Problem` becomes a `Task` (`lifting`), which is reduced to few variables, and then to the linear
`BackwardSystem` that its means obey (`closure`). `solver` offers that to each numerical method in turn.
"""
