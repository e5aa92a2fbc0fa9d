"""Connection and cost in networks."""
