"""The default bid limits refuse no honest fleet, even when one account holds all of it."""

import pytest

import dlmp
from tests.service.deployment import Deployment
from tests.service.trading import open_market, submit
from tests.support import shared

REFERENCE = ("sce47", "sce47-day", "sce47-overloaded", "village-spring", "village-inverters", "pnnl832-day")


@pytest.fixture(scope="module")
def accept(tmp_path_factory):
    with Deployment("embedded", tmp_path_factory.mktemp("limits")) as site:

        def accept(case):
            document = case.model_dump(mode="json", exclude_unset=True)
            market = open_market(site.client("dso", "operator"), document)
            assert submit(site.client("acme"), market, *document["bids"])["added"] == len(case.bids)

        yield accept


@pytest.mark.parametrize("name", REFERENCE)
def test_a_reference_case_is_accepted(accept, name):
    accept(dlmp.read_case(shared(f"cases/{name}/case.json")))


@pytest.mark.parametrize(("buses", "bids"), [(2, 1), (2, 300), (5, 7), (100, 3), (300, 1000)])
def test_a_generated_case_is_accepted(accept, buses, bids):
    for seed in range(2):
        accept(dlmp.generate(buses=buses, bids=bids, seed=seed))
