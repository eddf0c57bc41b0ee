"""Which version of the rules each party's agent knows, and when a daemon last served."""

from alembic import op
from sqlalchemy import BigInteger, Column, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "ledger_agents",
        Column("party", Text().with_variant(Text(collation="C"), "postgresql"), primary_key=True),
        Column("rules_version", BigInteger, nullable=False),
    )
    op.create_table("ledger_pulse", Column("time_unix_s", BigInteger, primary_key=True, autoincrement=False))
