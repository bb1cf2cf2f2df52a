"""The tables at the newest revision. Only the migrations create or change them.

Lookups and stores spell out their SQL: importing SQLAlchemy takes longer than most solves.
"""

from sqlalchemy import REAL, Column, ForeignKey, Integer, MetaData, Table, Text, UniqueConstraint

metadata = MetaData()

entries = Table(
    "entries",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("map_key", Text, nullable=False),
    Column("invariant_order", Integer, nullable=False),  # ORDER is reserved in SQL
    Column("method", Text, nullable=False),
    Column("options", Text, nullable=False),
    Column("algorithm", Integer, nullable=False),
    Column("description", Text, nullable=False),
    Column("arithmetic", Text, nullable=False),
    Column("resonance", Text),
    Column("created", Text, nullable=False),
    Column("size", Integer, nullable=False),
    Column("checksum", Text, nullable=False),
    UniqueConstraint(
        "map_key", "invariant_order", "method", "options", "algorithm", name="uq_entries_key"
    ),
)

# `value` comes last so that a query for the other columns need not read through long text.
coefficients = Table(
    "coefficients",
    metadata,
    Column("entry_id", Integer, ForeignKey("entries.id", ondelete="CASCADE"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("exponents", Text, nullable=False),
    Column("degree", Integer, nullable=False),
    Column("approx", REAL),
    Column("value", Text, nullable=False),
)

constants = Table(
    "constants",
    metadata,
    Column("entry_id", Integer, ForeignKey("entries.id", ondelete="CASCADE"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("k", Integer, nullable=False),
    Column("approx", REAL),
    Column("value", Text, nullable=False),
)

results = Table(
    "results",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("label", Text, nullable=False),
    Column("created", Text, nullable=False),
    Column("checksum", Text, nullable=False),
    Column("value", Text, nullable=False),
    UniqueConstraint("digest", name="uq_results_digest"),
)
