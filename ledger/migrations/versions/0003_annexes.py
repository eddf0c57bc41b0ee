"""What is derived for single entries."""

from alembic import op
from sqlalchemy import BigInteger, Column, LargeBinary

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "ledger_annexes",
        Column("index", BigInteger, primary_key=True, autoincrement=False),
        Column("annex", LargeBinary, nullable=False),
    )
