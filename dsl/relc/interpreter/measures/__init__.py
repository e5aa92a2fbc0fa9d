"""The measures. Every module here is imported, and declares its own."""
