"""Writes numba kernels that advance several paths at once, one in each lane of a vector register.

A kernel is traced: ordinary Python runs once on symbolic values, and each operation on them appends a vector
instruction to the kernel. No text is generated or executed, so nothing that a user wrote can become code.
"""
