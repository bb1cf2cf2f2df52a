"""The SQLite cache of invariants and scan results."""
