"""Finds sweeps in a stream: their timing, carrier frequency offset (CFO) and sample rate."""
