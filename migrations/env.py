"""Run by Alembic on the connection of a caller that holds the file's lock and commits."""

from alembic import context

# Tools that import every module of the package must not start a migration.
if hasattr(context, "config"):
    context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
    context.run_migrations()
