"""Propagation: paths, their motion, traced rays and 3GPP's clustered delay lines."""
