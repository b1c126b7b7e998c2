"""`Options`, at the path by which programs for the second release import it."""

from ..methods.options import Options

__all__ = ["Options"]
