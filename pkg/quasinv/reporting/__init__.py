"""The report on a map: what is computed for it, its panels, and the page that holds them."""
