"""Results as plots, in the terminal and in files."""
