"""Figures of results and derivations. matplotlib is loaded only from here."""
