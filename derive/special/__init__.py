"""Sparre's own functions: real sympy functions, with derivatives, expansions and arbitrary precision."""
