"""Functions of any expression: they evaluate it again and again under overrides."""
