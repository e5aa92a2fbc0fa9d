"""Spare-part inventories."""
