"""Stores a case that once failed, with IPOPT's answer beside it.

python -m tests.regressions.store CASE.json NAME "What it must show" [METHOD]
"""

import json
import sys
from pathlib import Path

import dlmp
from dlmp.horizon import Timeline
from tests.cases import as_document

FOLDER = Path(__file__).parent


def store(case, name, shows, method="pda-svc"):
    """A case on which IPOPT itself failed has no independent prices, and is left to the audit."""
    expected = {"shows": shows, "method": method, "status": "cleared"}
    if not method.startswith("c-"):
        central = dlmp.clear(case, f"c-{method[-3:]}")
        assert central.status in ("cleared", "infeasible"), central.message
        expected["status"] = central.status
        if central.status == "cleared":
            expected |= {
                "objective": central.cost + central.penalty,
                "wholesale_price": Timeline(case.horizon, case.profiles).values(case.wholesale.price).tolist(),
                "buses": [bus.model_dump(include={"id", "price", "reactive_price"}) for bus in central.buses],
            }
    (FOLDER / name).mkdir()
    rounded = json.loads(json.dumps(expected), parse_float=lambda text: float(f"{float(text):.7g}"))
    for file, document in (("case", as_document(case)), ("expected", rounded)):
        fields = (f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in document.items())
        (FOLDER / name / f"{file}.json").write_text("{\n" + ",\n".join(fields) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    store(dlmp.read_case(sys.argv[1]), *sys.argv[2:])
