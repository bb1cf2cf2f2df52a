"""Other codes: their files, their live objects, and results for them."""
