"""Holds the grammar, so that it installs with the package."""
