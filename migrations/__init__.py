"""Alembic revisions of the cache's schema, installed as `quasinv.migrations`."""
