"""The two ends of a link: arrays, measured patterns, codebooks and the hardware's errors."""
