"""Results and diagnostics as text, JSON and CSV."""
