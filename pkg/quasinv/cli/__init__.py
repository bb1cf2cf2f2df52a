"""The `quasinv` command."""
