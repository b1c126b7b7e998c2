"""The time that the methods take on one core."""
