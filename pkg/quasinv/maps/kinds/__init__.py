"""The kinds of map, each a `Model`: formulas, Taylor tables and functions."""
