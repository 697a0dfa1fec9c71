"""Tests of the verifier itself: does it refute wrong formulas, and spare true ones?"""
