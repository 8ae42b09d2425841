"""OpenDSS models, as the snapshot that OpenDSS solves: with their phases, or as a balanced equivalent."""

from pathlib import Path
from tempfile import TemporaryDirectory

from dlmp.errors import InputError
from dlmp.importers.feeders.draft import Choices, Draft
from dlmp.importers.feeders.folder import Folder
from dlmp.importers.feeders.opendss.balanced import BalancedCircuit
from dlmp.importers.feeders.opendss.phased import PhasedCircuit
from dlmp.importers.feeders.opendss.script import Script, engine_complaint, new_engine
from dlmp.text import shown


def read(folder: Folder, entry: str, choices: Choices) -> Draft:
    draft, engine = Draft(tool="OpenDSS"), new_engine()
    try:
        with TemporaryDirectory(prefix="dlmp-") as scratch:
            script = Script(engine, folder, Path(scratch), draft)
            script.run(entry)
            if not engine.Basic.NumCircuits():
                raise InputError(f"{shown(entry)} defines no circuit. Import the model's main file.")
            script.solve()
        if not engine.Solution.Converged():
            raise InputError("OpenDSS finds no power flow for this model. Check its loads and impedances there.")
        if choices.phases or choices.taps:
            script.refine()
            PhasedCircuit(engine, draft, choices, script.unsized).read()
        else:
            BalancedCircuit(engine, draft, choices, script.unsized).read()
    except engine.DSSException as error:
        raise InputError(f"The model cannot be solved. {engine_complaint(error)}") from None
    except UnicodeDecodeError:
        raise InputError("A name is too long for OpenDSS, which cuts it off at 255 bytes. Shorten it.") from None
    for name, (x, y) in script.coordinates.items():
        if bus := draft.buses.get(name):
            bus.x, bus.y = x, y
    return draft
