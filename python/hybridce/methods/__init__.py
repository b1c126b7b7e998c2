"""The estimation methods: each turns one whitened sweep into an `Estimate`."""
