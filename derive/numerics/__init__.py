"""Arbitrary-precision numerics that know their own error, and raise when they do not converge."""
