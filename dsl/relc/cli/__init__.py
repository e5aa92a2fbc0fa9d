"""The commands. They parse options, call the interpreter and pass its results to a display."""
