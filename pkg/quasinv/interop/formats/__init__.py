"""The text formats of Taylor maps, each parsed into a `VectorMap`."""
