"""Failure and repair in time."""
