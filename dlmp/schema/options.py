"""How to clear a case: the same options in Python, on the command line and in the API."""

from typing import Annotated, Literal

from pydantic import Field

from dlmp.fields import Document, Flag, example

Method = Literal["pda-svc", "pda-opt", "c-svc", "c-opt", "fda-svc", "fda-opt"]
Update = Literal["proximal", "average"]
NetworkSolver = Literal["tree", "ipopt"]


class Options(Document):
    """How to clear a case."""

    model_config = example(method="pda-svc", tolerance=0.001)

    method: Method = "pda-svc"
    """Partially distributed, central or fully distributed; with soft (`svc`) or hard (`opt`) limits."""
    max_rounds: Annotated[int, Field(strict=True, ge=1, le=10_000_000)] | None = None
    """Stop after this many rounds, or IPOPT iterations. Each method has its own default."""
    tolerance: Annotated[float, Field(strict=True, ge=1e-8, le=0.5)] = 1e-3
    """The price error that counts as cleared: 0.001 is 0.1%."""
    update: Update = "proximal"
    """How `pda-` prices move from round to round. `average` is the paper's rule."""
    network_solver: NetworkSolver = "tree"
    """How `pda-` solves the network in each round."""
    threads: Annotated[int, Field(strict=True, ge=1, le=1024)] | None = None
    """How many threads to use; by default one for each core. The result does not depend on it."""
    filter: Flag = False
    """Ends `fda-` by correcting its prices with the power flow's sensitivities."""

    @property
    def has_hard_limits(self) -> bool:
        return self.method.endswith("-opt")
