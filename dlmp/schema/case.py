"""The case: everything that one clearing needs."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, model_validator

from dlmp.bids import AnyBid
from dlmp.bids.site import Site
from dlmp.documents import counted, loaded
from dlmp.errors import Fault, InputError
from dlmp.fields import Name, Part, Positive, Profiles
from dlmp.horizon import Horizon
from dlmp.schema.checks import case_faults
from dlmp.schema.market import AgentCurve, Currency, Load, Penalty, Wholesale
from dlmp.schema.network import Network

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

    from dlmp.schema.result import Result

Items = Part | Mapping[str, Any] | Iterable[Any]
"""One item of a case, its fields, several of either, or a frame."""


class Case(Part):
    """A feeder, its loads and bids, and the wholesale prices, over a horizon."""

    __slots__ = ("_validated_lists",)  # Unlike a private attribute, a slot is neither compared nor copied.

    format: Literal[1] = 1
    """The version of this format."""
    name: Name = ""
    """What to call it."""
    currency: Currency = "USD"
    """The currency of every price and cost."""
    horizon: Horizon
    """The periods to clear."""
    profiles: Profiles = Field(default_factory=dict)
    """Named shapes, each with a number per period."""
    wholesale: Wholesale
    """What power costs at the substation."""
    network: Network
    """The feeder."""
    loads: list[Load] = Field(default_factory=list)
    """Inflexible demand."""
    bids: list[AnyBid] = Field(default_factory=list)
    """Devices that answer prices."""
    sites: list[Site] = Field(default_factory=list, exclude_if=lambda sites: not sites)
    """Limits that several bids share behind one meter."""
    penalty: Penalty = Penalty()
    """The soft limits of the `-svc` methods."""
    scarcity_price: Positive | None = None
    """No price is billed beyond ± this. By default the larger of 5,000 and ten times the largest wholesale price."""
    curves: list[AgentCurve] = Field(default_factory=list)
    """The last demand curves of a run's live agents, which stand in for them in a replay."""

    def _spanning_faults(self) -> list[Fault]:
        return case_faults(self)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if faults := self._spanning_faults():
            raise InputError(faults)
        object.__setattr__(self, "_validated_lists", list(map(list, self._lists())))
        return self

    def _lists(self) -> list[list[Any]]:
        values = (*vars(self).values(), *vars(self.network).values(), list(self.profiles), *self.profiles.values())
        return [value for value in values if isinstance(value, list)]

    def _has_validated_lists(self) -> bool:
        """Whether its own lists, its network's and its profiles still hold what was validated."""
        is_plain = all(isinstance(shape, list) for shape in self.profiles.values())
        return is_plain and getattr(self, "_validated_lists", None) == self._lists()

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy. Unlike Pydantic's own, it validates what changes. To change the day, use `moved_to`."""
        copy = super().model_copy(update=update, deep=deep)
        if update and "horizon" in update and "bids" not in update:
            loaded("interactive.editing").warn_of_stays_left_behind(self, copy)
        return copy

    def with_bids(self, *bids: Items, replace_all: bool = False) -> Self:
        """A copy with these bids, each of which takes the place of any with its id.

        Give bids, dicts of their fields, lists of either, or frames such as `to_frame` returns. With `replace_all`
        the case keeps none of its own.
        """
        return self._with(replace_all, bids=bids)

    def with_sites(self, *sites: Items, bids: Items | None = None, replace_all: bool = False) -> Self:
        """A copy with these sites, and perhaps with `bids` that name them. See `with_bids`."""
        return self._with(replace_all, sites=sites, **({} if bids is None else {"bids": [bids]}))

    def with_loads(self, *loads: Items, replace_all: bool = False) -> Self:
        """A copy with these inflexible loads. See `with_bids`."""
        return self._with(replace_all, loads=loads)

    def with_buses(self, *buses: Items, branches: Items | None = None, replace_all: bool = False) -> Self:
        """A copy with these buses. A new bus must come with the `branches` that reach it. See `with_bids`."""
        return self._with(replace_all, buses=buses, **({} if branches is None else {"branches": [branches]}))

    def with_branches(self, *branches: Items, replace_all: bool = False) -> Self:
        """A copy with these branches. See `with_bids`."""
        return self._with(replace_all, branches=branches)

    def with_shunts(self, *shunts: Items, replace_all: bool = False) -> Self:
        """A copy with these shunts. See `with_bids`."""
        return self._with(replace_all, shunts=shunts)

    def _with(self, replace_all: bool, **items: Items) -> Self:
        return loaded("interactive.editing").with_items(self, items, replace_all)

    def with_series(self, part: str, **fields: "Mapping[Any, Any] | pd.DataFrame") -> Self:
        """A copy with new series for some `loads`, `bids` and so on: `case.with_series("loads", kw=frame)`.

        Each frame has a row for each period and a column for each id that changes, as `to_frame("loads", "kw")` has.
        """
        return loaded("interactive.editing").with_series(self, part, fields)

    def with_profiles(self, profiles: "Mapping[str, Any] | pd.DataFrame") -> Self:
        """A copy with these profiles, by name, as well as or in place of its own."""
        return loaded("interactive.editing").with_profiles(self, profiles)

    def with_wholesale(self, **fields: Any) -> Self:
        """A copy with these fields of `wholesale` changed: `case.with_wholesale(price=80)`."""
        return self.model_copy(update={"wholesale": self.wholesale.model_copy(update=fields)})

    def without(self, **ids: Any) -> Self:
        """A copy without some `bids`, `loads`, `buses` and so on: `case.without(bids=["van", "shed"])`."""
        return loaded("interactive.editing").without(self, ids)

    def moved_to(self, day: date | str) -> Self:
        """A copy that starts on another day. Its series, and its EVs' stays, keep their local times of day."""
        return loaded("interactive.editing").moved_to(self, day)

    def to_frame(self, part: str, series: str | None = None) -> "pd.DataFrame":
        """The `buses`, `branches`, `loads`, `bids` and so on, with a row for each id and a column for each field.

        `profiles` and `wholesale` have a row for each period. So has one `series` of the loads or the bids, such as
        `kw`, with a column for each id.
        """
        return loaded("interactive.frames").of_case(self, part, series)

    def plot(
        self, values: "Result | pd.Series | Mapping[str, float] | None" = None, *, period: int | None = None
    ) -> "Figure":
        """A map of the feeder, coloured by `values`: any number for each bus, or a result's prices in one `period`.

        That period is by default the one with the highest price.
        """
        return loaded("interactive.maps").feeder_map(self, values, period)

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        return counted(super().__repr_args__())

    def __repr__(self) -> str:
        return loaded("interactive.summaries").of_case(self).text()

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return loaded("interactive.summaries").of_case(self).html()
