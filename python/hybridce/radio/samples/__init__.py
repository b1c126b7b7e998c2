"""Streams of samples: their tags, times and types, and fast arithmetic on them."""
