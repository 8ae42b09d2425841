"""What the solver tells its worker."""

from typing import Literal

from pydantic import BaseModel

from dlmp_app.runs.models import Progress

Ending = Literal["stored", "lease_lost", "refused", "crashed", "stopped"]
"""A run that is `refused` would be refused again. One that `crashed` gets another try."""


class Report(BaseModel):
    progress: Progress | None = None
    ending: Ending | None = None
    cause: str = ""
