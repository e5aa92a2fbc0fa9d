"""Holds the examples, so that they install with the package."""
