"""Whole flowgraphs, for the demos."""
