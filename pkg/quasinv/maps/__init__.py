"""What a map is: formulas, Taylor tables, functions, and the named maps."""
