"""Prices of real and reactive power at every bus of a distribution feeder.

    result = dlmp.clear(dlmp.read_case("case.json"))

The names in `__all__` are the public interface. Submodules are internal and may change.
"""

from importlib import import_module, metadata
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dlmp.agents.agent import Agent as Agent
    from dlmp.agents.auction import follow_auction as follow_auction
    from dlmp.auditing.auditor import audit as audit
    from dlmp.auditing.findings import Audit as Audit
    from dlmp.bids.base import Bid as Bid
    from dlmp.bids.battery import Battery as Battery
    from dlmp.bids.capacitor import Capacitor as Capacitor
    from dlmp.bids.ev import Ev as Ev
    from dlmp.bids.flexible_load import FlexibleLoad as FlexibleLoad
    from dlmp.bids.generator import Generator as Generator
    from dlmp.bids.hvac import Hvac as Hvac
    from dlmp.bids.pv import Pv as Pv
    from dlmp.bids.site import Site as Site
    from dlmp.clearing import clear as clear
    from dlmp.errors import Fault as Fault
    from dlmp.errors import InputError as InputError
    from dlmp.fields import ScaledProfile as ScaledProfile
    from dlmp.files import parse_case as parse_case
    from dlmp.files import read_case as read_case
    from dlmp.files import read_result as read_result
    from dlmp.files import write_case as write_case
    from dlmp.files import write_result as write_result
    from dlmp.generation.case import generate as generate
    from dlmp.horizon import Horizon as Horizon
    from dlmp.importers.feeders.reading import ImportedFeeder as ImportedFeeder
    from dlmp.importers.feeders.reading import import_feeder as import_feeder
    from dlmp.importers.importing import ImportedTable as ImportedTable
    from dlmp.importers.importing import import_bids as import_bids
    from dlmp.importers.importing import import_loads as import_loads
    from dlmp.importers.importing import import_prices as import_prices
    from dlmp.importers.importing import import_profiles as import_profiles
    from dlmp.importers.importing import import_table as import_table
    from dlmp.importers.importing import read_prices as read_prices
    from dlmp.importers.prices.reading import Prices as Prices
    from dlmp.importers.tables.reading import Reading as Reading
    from dlmp.scarcity.cap import capped as capped
    from dlmp.schema.case import Case as Case
    from dlmp.schema.market import AgentCurve as AgentCurve
    from dlmp.schema.market import Load as Load
    from dlmp.schema.market import Penalty as Penalty
    from dlmp.schema.market import Wholesale as Wholesale
    from dlmp.schema.network import Branch as Branch
    from dlmp.schema.network import Bus as Bus
    from dlmp.schema.network import BusPenalty as BusPenalty
    from dlmp.schema.network import Network as Network
    from dlmp.schema.network import Regulator as Regulator
    from dlmp.schema.network import Shunt as Shunt
    from dlmp.schema.network import Substation as Substation
    from dlmp.schema.result import Result as Result
    from dlmp.schema.result import Round as Round
    from dlmp.warning import InputWarning as InputWarning

__version__ = metadata.version("dlmp")

# Loaded on first use, so that the command line starts without NumPy, Numba or Pyomo.
_MODULE_OF = {
    "Agent": "dlmp.agents.agent",
    "AgentCurve": "dlmp.schema.market",
    "Audit": "dlmp.auditing.findings",
    "Battery": "dlmp.bids.battery",
    "Bid": "dlmp.bids.base",
    "Branch": "dlmp.schema.network",
    "Bus": "dlmp.schema.network",
    "BusPenalty": "dlmp.schema.network",
    "Capacitor": "dlmp.bids.capacitor",
    "Case": "dlmp.schema.case",
    "Ev": "dlmp.bids.ev",
    "Fault": "dlmp.errors",
    "FlexibleLoad": "dlmp.bids.flexible_load",
    "Generator": "dlmp.bids.generator",
    "Horizon": "dlmp.horizon",
    "Hvac": "dlmp.bids.hvac",
    "ImportedFeeder": "dlmp.importers.feeders.reading",
    "ImportedTable": "dlmp.importers.importing",
    "InputError": "dlmp.errors",
    "InputWarning": "dlmp.warning",
    "Load": "dlmp.schema.market",
    "Network": "dlmp.schema.network",
    "Penalty": "dlmp.schema.market",
    "Prices": "dlmp.importers.prices.reading",
    "Pv": "dlmp.bids.pv",
    "Reading": "dlmp.importers.tables.reading",
    "Regulator": "dlmp.schema.network",
    "Result": "dlmp.schema.result",
    "Round": "dlmp.schema.result",
    "ScaledProfile": "dlmp.fields",
    "Shunt": "dlmp.schema.network",
    "Site": "dlmp.bids.site",
    "Substation": "dlmp.schema.network",
    "Wholesale": "dlmp.schema.market",
    "audit": "dlmp.auditing.auditor",
    "capped": "dlmp.scarcity.cap",
    "clear": "dlmp.clearing",
    "follow_auction": "dlmp.agents.auction",
    "generate": "dlmp.generation.case",
    "import_bids": "dlmp.importers.importing",
    "import_feeder": "dlmp.importers.feeders.reading",
    "import_loads": "dlmp.importers.importing",
    "import_prices": "dlmp.importers.importing",
    "import_profiles": "dlmp.importers.importing",
    "import_table": "dlmp.importers.importing",
    "parse_case": "dlmp.files",
    "read_case": "dlmp.files",
    "read_prices": "dlmp.importers.importing",
    "read_result": "dlmp.files",
    "write_case": "dlmp.files",
    "write_result": "dlmp.files",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'dlmp' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
