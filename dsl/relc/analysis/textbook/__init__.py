"""The methods of the textbooks, kept plain and apart from the decision diagrams, to teach and to cross-check."""
