"""Formulas for a model with one continuous variable, and perhaps a few discrete states.

`motion` reads the model, and `equations` writes its backward equations piece by piece. `exponentials` and
`scalar` give the general solution on a piece, and `matching` fits the constants. A horizon is reached by a
Laplace transform and `inversion`, or by the `gaussian` propagator. `techniques` is the entry.
"""
