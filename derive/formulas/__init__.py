"""Formulas: read from text through a whitelist, and evaluated to any number of digits."""
