"""Two invariants in four variables: series, fits and the normal form."""
