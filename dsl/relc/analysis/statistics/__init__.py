"""From records and opinions to probabilities."""
