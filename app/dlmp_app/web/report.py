"""The dashboard's plots of one result, as a single file that needs nothing else."""

import re
from base64 import b64encode
from collections.abc import Iterator
from pathlib import Path

from jinja2 import Template

from dlmp.auditing.layout import layout_faults
from dlmp.errors import Fault, InputError, pointer
from dlmp.schema.case import Case
from dlmp.schema.result import Result
from dlmp.schema.size import REPORTING, Size
from dlmp_app.overviews.payload import encoded
from dlmp_app.overviews.whole import overview
from dlmp_app.web.assets import PLOTLY, STATIC, hash_of, policy

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(.+)";\n', re.MULTILINE)


def report(case: Case, result: Result) -> str:
    """Raises `InputError` if the result is not one of this case, or there is too little memory."""
    if faults := layout_faults(case, result) or list(_violation_faults(case, result)):
        raise InputError([Fault("", "The result does not belong to the case."), *faults])
    Size.of(case).require_memory(REPORTING)
    plotly, style = _text(PLOTLY), _text(STATIC / "style.css")
    script = "".join(_modules("report.js", set()))
    return Template(_text(Path(__file__).with_name("report.html")), autoescape=True).render(
        title=case.name or "Market report",
        policy=policy(script=[hash_of(plotly), hash_of(script)]),
        icon=b64encode((STATIC / "icon.svg").read_bytes()).decode(),
        # JSON has a "<" only inside strings, where its escape cannot end the element.
        overview=encoded(overview(case, result)).decode().replace("<", "\\u003c"),
        plotly=plotly,
        script=script,
        style=style,
    )


def _modules(name: str, seen: set[str]) -> Iterator[str]:
    """A module after those that it imports, all in one scope: their top-level names must differ."""
    if name not in seen:
        seen.add(name)
        source = _text(STATIC / name)
        for imported in _IMPORT.findall(source):
            yield from _modules(imported, seen)
        yield _IMPORT.sub("", source)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _violation_faults(case: Case, result: Result) -> Iterator[Fault]:
    buses = {bus.id for bus in case.network.buses}
    branches = {branch.id for branch in case.network.branches if branch.closed}
    for place, violation in enumerate(result.violations):
        is_known = violation.id in (branches if violation.kind == "overload" else buses)
        if not is_known or not 0 <= violation.period < case.horizon.periods:
            yield Fault(pointer("violations", place), f'the case has no "{violation.id}" in period {violation.period}.')
