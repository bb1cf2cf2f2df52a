"""One analysis over many maps."""
