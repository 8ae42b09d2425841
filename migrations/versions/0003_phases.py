"""Conductors of buses, and the connection of each bid, price, schedule and payment."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    def flag(name: str) -> sa.Column[Any]:
        return sa.Column(name, sa.Boolean(), server_default=sa.false(), nullable=False)

    op.add_column("networks", flag("has_phases"))
    op.add_column("buses", sa.Column("conductors", sa.Text()))
    op.add_column("buses", flag("three_wire"))
    for table in ("bids", "prices", "schedules", "payments"):
        op.add_column(table, sa.Column("phases", sa.Text()))
    op.add_column("runs", sa.Column("connections", sa.JSON(none_as_null=True)))
