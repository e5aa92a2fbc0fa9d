"""relc: a small language for things that fail and what that costs."""

__version__ = "0.1.0"
