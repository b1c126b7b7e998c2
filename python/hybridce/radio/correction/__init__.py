"""Finds and corrects the faults of a receiver's front end: levels, IQ imbalance and tones."""
