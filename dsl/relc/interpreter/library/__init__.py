"""The built-in functions. Every module here is imported, and declares its own."""
