"""Measures what each tuned value of the kernel is worth."""
