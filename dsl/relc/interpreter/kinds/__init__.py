"""The kinds of model: what each may contain, and how it is built. Every module here is imported."""
