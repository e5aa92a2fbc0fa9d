"""Names, overrides and imports: from syntax trees to models, and from queries to results."""
