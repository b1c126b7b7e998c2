"""The networks and their training. Nothing else imports torch."""
