"""Live agents for tests: the real command, and one that is played by hand over HTTP."""

import json

from tests.service.deployment import Process, wait_for
from tests.service.trading import ok

RANGE = {"bus": "b", "min_kw": -20, "max_kw": 100}


def start_agent(service, account, market, bids, url=None, **more):
    """Runs `dlmp agent` in a process of its own, which knows only the address and its key, until it has joined."""
    file = service.folder / f"{account}-{market[-8:]}.json"
    file.write_text(json.dumps({"bids": bids, **more}))
    out = file.with_suffix(".out")
    arguments = [
        "agent",
        str(file),
        "--url",
        url or service.url,
        "--market",
        market.rpartition("/")[2],
        "--out",
        str(out),
    ]
    environment = {name: value for name, value in service.environment.items() if not name.startswith("DLMP_")}
    agent = Process(arguments, environment | {"DLMP_KEY": service.key(account)}, service.folder)
    service.callback(agent.wait)
    service.callback(agent.kill)
    agent.out = out
    wait_for(lambda: agent.poll() is not None or "Joined" in agent.log_file.read_text(), what="the agent to join")
    return agent


def schedules_of(agent):
    assert agent.wait(120) == 0, agent.log_file.read_text()
    return json.loads(agent.out.read_text())["bids"]


def join(client, market, *buses):
    return ok(client.put(f"{market}/agent", json={"buses": buses or [RANGE]}))


def next_round(client, market, unless=lambda: False):
    """None if `unless()` comes true first."""

    def poll():
        response = client.get(f"{market}/round", params={"wait": 0.2})
        return [None] * bool(unless()) if response.status_code == 204 else [ok(response)]

    return wait_for(poll, what="a round")[0]


def answer(client, market, posted, residual=0, **curve):
    """Sends one curve, of 30 kW at bus b unless told otherwise."""
    body = {"exchange": posted["exchange"], "residual": residual, "buses": [{"bus": "b", "kw": [30] * 4} | curve]}
    return client.put(f"{market}/rounds/{posted['round']}", content=json.dumps(body))
