"""Networks with a demand: how much is delivered, and at what cost, when capacities limit the flow."""
