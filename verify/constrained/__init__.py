"""Samplers of constrained paths. They rest on theory, so they are claims, and are checked like any other."""
