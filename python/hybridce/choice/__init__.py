"""The best beam of a table, from the readings of a few."""
