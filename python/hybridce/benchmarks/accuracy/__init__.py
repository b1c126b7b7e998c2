"""What tracking gains, and how well a beam is chosen."""
