"""Holds the standard library, so that it installs with the package."""
