"""Entries with their coefficients and constants, and scan results."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    """Mark the file as a quasinv cache and create the tables."""
    op.execute("PRAGMA application_id = 0x51494E56")
    op.create_table(
        "entries",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("map_key", sa.Text, nullable=False),
        sa.Column("invariant_order", sa.Integer, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("options", sa.Text, nullable=False),
        sa.Column("algorithm", sa.Integer, nullable=False),
        sa.Column("description", sa.Text, nullable=False),
        sa.Column("arithmetic", sa.Text, nullable=False),
        sa.Column("resonance", sa.Text),
        sa.Column("created", sa.Text, nullable=False),
        sa.Column("size", sa.Integer, nullable=False),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.UniqueConstraint(
            "map_key", "invariant_order", "method", "options", "algorithm", name="uq_entries_key"
        ),
    )
    op.create_table(
        "coefficients",
        _entry_id(),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("exponents", sa.Text, nullable=False),
        sa.Column("degree", sa.Integer, nullable=False),
        sa.Column("approx", sa.REAL),
        sa.Column("value", sa.Text, nullable=False),
    )
    op.create_table(
        "constants",
        _entry_id(),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("k", sa.Integer, nullable=False),
        sa.Column("approx", sa.REAL),
        sa.Column("value", sa.Text, nullable=False),
    )
    op.create_table(
        "results",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("created", sa.Text, nullable=False),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.Column("value", sa.Text, nullable=False),
        sa.UniqueConstraint("digest", name="uq_results_digest"),
    )


def _entry_id() -> sa.Column[int]:
    parent = sa.ForeignKey("entries.id", ondelete="CASCADE")
    return sa.Column("entry_id", sa.Integer, parent, primary_key=True)
