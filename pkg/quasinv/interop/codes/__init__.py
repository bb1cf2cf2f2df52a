"""Adapters to the live objects of other codes, which are imported only when called."""
