"""Settles a run against the last positions. Its books follow from those two alone, so they are worked out once."""

from functools import lru_cache, partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.arrays import Floats
from dlmp.connections import Point
from dlmp.files import parse_case
from dlmp.memory import collector_paused
from dlmp.schema.case import Case
from dlmp_app.markets import state
from dlmp_app.markets.links import Stretch
from dlmp_app.prices.storage import read_table
from dlmp_app.runs import results, snapshot
from dlmp_app.settlement import storage
from dlmp_app.settlement.books import Books, settle
from dlmp_app.settlement.positions import Holdings, Supply, last_holdings
from dlmp_app.store.tables import BooksRow, RunRow

_RUNS_KEPT = 16
"""Rolling windows are settled again in order, and each rests on the few before it."""


class Ledger:
    """For one transaction."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._holdings = lru_cache(_RUNS_KEPT)(partial(storage.read_holdings, session))
        self._case_and_supply = lru_cache(_RUNS_KEPT)(self._read_case_and_supply)

    def stored(self, run: RunRow, stretches: list[Stretch]) -> BooksRow | None:
        made = self._session.scalars(select(BooksRow).filter_by(result_id=run.result_id)).all()
        return next((books for books in made if books.stretches == stretches), None)

    def books(self, run: RunRow, stretches: list[Stretch]) -> BooksRow:
        """Those of a stored run, which are written if it has none against these positions yet."""
        if stored := self.stored(run, stretches):
            return stored
        with collector_paused():
            case, supply = self._case_and_supply(run.id)
            prices = read_table(self._session, run.result_id, case.horizon.periods)
            books = self.settle(run, case, prices, self._holdings(run.id), supply, stretches)
        return storage.add_books(self._session, run.result_id, stretches, books)

    def settle(
        self,
        run: RunRow,
        case: Case,
        prices: tuple[list[Point], Floats],
        holdings: Holdings,
        supply: Supply,
        stretches: list[Stretch],
    ) -> Books:
        if stretches:
            earlier = last_holdings(case.horizon, stretches, self._holdings)
            if run.held:
                earlier, _ = earlier.split({holder.bid for holder in holdings.holders})
            holdings = holdings.less(earlier)
        for stretch in stretches:
            supply = supply.less(self._case_and_supply(stretch["run_ids"][0])[1], stretch)
        return settle(case, *prices, holdings, supply)

    def _read_case_and_supply(self, run_id: str) -> tuple[Case, Supply]:
        run = self._session.get_one(RunRow, run_id)
        state.require_unpruned(state.find(self._session, run.market_id))
        case = parse_case(snapshot.case_without_bids(self._session, run))
        return case, Supply.of(case, results.read_without_bids(self._session, run.result_id), len(case.loads))
