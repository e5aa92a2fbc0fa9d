"""Numerical cores. They know arrays, not models."""
