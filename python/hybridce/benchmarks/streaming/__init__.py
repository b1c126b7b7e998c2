"""Rates, latency and memory of whole flowgraphs."""
