"""The formula language: its parser, and the algebras that a formula is evaluated in."""
