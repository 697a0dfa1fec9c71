"""Formulas for declared models, from the same equations that the solvers work on.

Each technique offers `Candidate`s. None is shown until the solver's numbers have borne it out.
"""
