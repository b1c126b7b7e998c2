"""Designs beams, and switches an array's beams through a radio's GPIO pins."""
