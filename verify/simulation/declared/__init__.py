"""Simulates declared models: each is traced into a kernel that runs its paths in vector lanes."""
