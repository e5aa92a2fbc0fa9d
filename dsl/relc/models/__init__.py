"""Checked models as immutable data."""
