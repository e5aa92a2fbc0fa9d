"""Models as pictures, laid out by Graphviz."""
