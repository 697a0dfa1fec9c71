"""Asymptotic expansions: an algebra of series, and the tools built on it."""
