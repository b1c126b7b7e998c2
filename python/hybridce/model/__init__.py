"""The link, what it measures, and what is estimated from that."""
