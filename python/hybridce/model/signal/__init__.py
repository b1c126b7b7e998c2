"""What a sweep sends: its subcarriers, its layout in time, and the beams of its preamble."""
