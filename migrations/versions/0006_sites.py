"""The site that a bid is in."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("bids", sa.Column("site", sa.Text()))
