"""Figures draw the result's own numbers, summaries stay short, and the example notebook runs."""

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import dlmp
from dlmp.examples import sce47_day
from tests.cases import line
from tests.interactive.cases import VALLEY, VILLAGE, cleared
from tests.support import ROOT


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def test_prices_are_drawn_as_steps_within_their_range():
    result = cleared("valley")
    drawn, prices = traces(result.plot("orchard")), result.prices(phases=True)
    assert list(drawn["Lowest to highest"].y[:-1]) == prices.max(axis=1).tolist()
    assert list(drawn["Bus orchard on c"].y[:-1]) == prices["orchard", "c"].tolist()
    assert [f"{time:%d %H}" for time in drawn["Substation"].x[::6]] == ["15 00", "15 12", "16 00"]
    assert "Bus farm" in traces(cleared("village").plot())


def test_one_period_is_drawn_by_bus():
    result = dlmp.clear(dlmp.parse_case(line(periods=1)))
    [trace] = result.plot(reactive=True).data
    assert dict(zip(trace.x, trace.y, strict=True)) == {bus.id: bus.reactive_price[0] for bus in result.buses}


def test_the_parts_stack_up_to_the_price_and_the_rounds_are_all_there():
    result = cleared("valley")
    *bars, price = result.plot_components("mill", phases="b").data
    assert np.sum([bar.y for bar in bars], axis=0) == pytest.approx(price.y[:-1])
    assert list(price.y[:-1]) == result.prices(phases="b")["mill"].tolist()
    assert list(result.plot_convergence().data[0].y) == [each.price_residual for each in result.history]


def test_the_map_colours_each_bus_at_its_own_place():
    result = cleared("valley")
    buses = traces(VALLEY.plot(result, period=np.int64(3)))["Bus"]
    assert dict(zip(buses.text, buses.marker.color, strict=True)) == result.prices().iloc[3].to_dict()
    assert set(zip(buses.text, buses.x, buses.y, strict=True)) == {(it.id, it.x, it.y) for it in VALLEY.network.buses}


@pytest.mark.parametrize("case", [sce47_day(), dlmp.parse_case(line(buses=1500)), dlmp.parse_case(line(buses=1))])
def test_a_diagram_gives_each_bus_a_place_of_its_own(case):
    buses = traces(case.plot())["Bus"]
    assert len(set(zip(buses.x, buses.y, strict=True))) == len(case.network.buses)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda result: result.plot("frm"), 'Did you mean "farm"'),
        (lambda result: result.plot_components("farm", phases="a"), "balanced"),
        (lambda result: VALLEY.plot(result), "does not belong"),
        (lambda result: VILLAGE.plot(result, period=6), "from 0 to 5"),
        (lambda result: VILLAGE.plot(result.prices()), "one number for each bus"),
        (lambda result: VILLAGE.plot(result.schedules().max()), 'no bus "pump"'),
    ],
)
def test_a_wrong_figure_is_refused(call, words):
    with pytest.raises(dlmp.InputError, match=words):
        call(cleared("village"))


def test_summaries_are_short_and_true():
    result, large = cleared("valley"), dlmp.parse_case(line(buses=1500))
    for shown in (result, VALLEY, large):
        assert max(map(len, (repr(shown), str(shown), shown._repr_html_()))) < 1500
    assert len(repr(large.network)) < 200
    assert "with phases, meshed" in repr(VALLEY)
    assert "5 buses, 4 branches, balanced, radial" in repr(VILLAGE)
    assert f"peak of {VILLAGE.to_frame('loads', 'kw').sum(axis=1).max():.1f} kW" in repr(VILLAGE)
    highest = result.prices(phases=True).max()
    assert '{:,.2f} USD/MWh, highest at bus "{}" on {}'.format(highest.max(), *highest.idxmax()) in repr(result)


def test_names_are_never_markup():
    case = VILLAGE.model_copy(update={"name": "<b>bold</b>"})
    assert "<b>" not in case._repr_html_() + case.plot().layout.title.text


def test_the_example_notebook_finds_the_bus_that_ipopt_does():
    notebook = nbformat.read(ROOT / "examples/battery.ipynb", as_version=4)
    check = """
before = dlmp.clear(case, "c-opt").cost
for bus in worth.index[[0, 1, -1]]:
    saving = before - dlmp.clear(case.with_bids(battery.model_copy(update={"bus": bus})), "c-opt").cost
    assert abs(worth.saving[bus] / saving - 1) < 0.01, (bus, saving)
"""
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    NotebookClient(notebook, timeout=500, resources={"metadata": {"path": ROOT / "examples"}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    kinds = [kind for output in outputs for kind in output.get("data", ())]
    assert kinds.count("application/vnd.plotly.v1+json") == 6
    assert any("worth most at bus 6" in output.get("text", "") for output in outputs)
    [warning] = [output.text for output in outputs if output.get("name") == "stderr"]
    assert "InputWarning: The wholesale market takes the place" in warning
