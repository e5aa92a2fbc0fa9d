"""What every layer shares: quantities, tables, answers, spans and diagnostics."""
