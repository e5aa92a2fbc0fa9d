"""Plain functions on models."""
