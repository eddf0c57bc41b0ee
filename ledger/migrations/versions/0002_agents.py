"""Which version of the rules each party's agent knows."""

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
