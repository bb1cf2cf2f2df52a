"""The number types that series and invariants are computed in."""
