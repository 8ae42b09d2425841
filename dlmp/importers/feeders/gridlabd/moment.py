"""Gives each property that follows a schedule or a player the value that it has when the model's clock starts."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from dlmp.importers.feeders.draft import Draft, fault
from dlmp.importers.feeders.folder import Folder, place_in
from dlmp.importers.feeders.gridlabd.objects import Model, Object, Schedule
from dlmp.importers.feeders.matpower.matlab import evaluate
from dlmp.text import shown

_STAMP = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[ T]+(\d\d?):(\d\d?)(?::(\d\d?)(?:\.\d*)?)?)? *([A-Z]*)")
_LATER = re.compile(r"\+? *(\d{1,9}(?:\.\d*)?) *([smhd]?)")
_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_HOURS_WEST = dict(UTC=0, GMT=0, Z=0, EDT=4, EST=5, CDT=5, CST=6, MDT=6, MST=7, PDT=7, PST=8)  # noqa: C408
_NAME = re.compile(r"(?<![\w.])[A-Za-z_][\w.:]*(?:-[A-Za-z_][\w.:]*)*")
_FIELD = re.compile(r"(\d{1,4})(?:-(\d{1,4}))?")
_WORDS = re.compile(
    r"name|parent|from|to|configuration|spacing|conductor_\w+|phases\w*|groupid|sense_node|remote_sense"
)
"""Properties that hold a name, which may be that of a schedule too."""


class Moment:
    def __init__(self, model: Model, folder: Folder, entry: str, draft: Draft) -> None:
        self._model, self._folder, self._entry, self._draft = model, folder, entry, draft
        clock, self._zone = model.clock, _zone(model.clock.text("timezone"))
        stated = next((name for name in ("starttime", "timestamp") if clock.text(name)), "")
        self._start = self._time(clock.text(stated)) if stated else None
        self._played: dict[Object, str | None] = {}

    def describe(self) -> str:
        if self._start is None:
            return "at a schedule's largest value and a player's first, as the clock has no start"
        return f"at their values when the clock starts, {self._start:%Y-%m-%d %H:%M}"

    def fix(self, items: Iterable[Object]) -> set[Object]:
        """Returns those that follow time."""
        wanted, timed = dict.fromkeys(items), set()
        for item in wanted:
            for name, (text, place) in item.values.items():
                if not _WORDS.fullmatch(name) and (value := self._transformed(item, name, text)) is not None:
                    item.values[name] = value, place
                    timed.add(item)
        for player in self._model.of("player"):
            parent = player.find("parent")
            if parent in wanted and (played := self._play(player)) is not None:
                names = [name.strip() for name in player.text("property").split(",")]
                for name, value in zip(names, played.split(",") if len(names) > 1 else [played], strict=False):
                    parent.values.pop(name, None)  # The last to be set holds, where properties overlap.
                    parent.set(name, value.strip(), player.place)
                timed.add(parent)
        return timed

    def _transformed(self, item: Object, name: str, text: str) -> str | None:
        """None unless the text is such as `schedule*2+1` or `player.value`."""
        found = next((word for word in _NAME.finditer(text) if self._is_source(word[0])), None)
        if found is None:
            return None
        if found[0] in self._model.schedules:
            value = repr(self._scheduled(self._model.schedules[found[0]], item.number("schedule_skew", "s")))
        else:
            owner, _, field = found[0].rpartition(".")
            source = self._model.by_name[owner]
            value = (self._play(source) if source.kind == "player" else None) or source.text(field, "0")
        if found[0] == text:
            return value
        number = evaluate(f"{text[: found.start()]}({value}){text[found.end() :]}")
        if number is None:
            raise item.error(name, f"is {shown(text)}, but should be a source times a number, plus a number.")
        return repr(number)

    def _is_source(self, word: str) -> bool:
        return word in self._model.schedules or word.rpartition(".")[0] in self._model.by_name

    def _scheduled(self, schedule: Schedule, skew_seconds: float) -> float:
        """Zero at a time that no row covers."""
        rows = [row for block in schedule for row in _rows(block)]
        if self._start is None:
            return max((value for _, value in rows), default=0.0)
        at = self._start - timedelta(seconds=skew_seconds)
        now = at.minute, at.hour, at.day, at.month, at.isoweekday() % 7
        return next((value for fields, value in rows if all(map(_covers, fields, now))), 0.0)

    def _play(self, player: Object) -> str | None:
        """The text of its last row so far. None before its first."""
        if player not in self._played:
            beside = player.values["file"][1].rpartition(", line ")[0] if player.text("file") else ""
            name = self._folder.find(player.text("file"), self._entry, player.place)
            name = name or self._folder.require(player.text("file"), beside, player.place)
            self._played[player] = self._last_value(name, player.number("loop"))
        return self._played[player]

    def _last_value(self, name: str, loops: float) -> str | None:
        time, last, steps = self._start, None, []
        for number, line in enumerate(self._folder.text(name).split("\n"), start=1):
            if not line.strip() or line.lstrip().startswith("#"):
                continue
            stamp, _, value = (part.strip(" \t\"';") for part in line.partition(","))
            if later := _LATER.fullmatch(stamp):
                steps.append((step := timedelta(seconds=float(later[1]) * _SECONDS[later[2]]), value))
                time = time and time + step
            elif not (time := self._time(stamp)) or not value:
                raise fault(place_in(name, number), "should hold a time, a comma and a value.")
            if self._start is None or time is None:
                return value
            if time > self._start:
                return last
            last = value
        # Only the rows with relative times are played again.
        cycle = sum((step for step, _ in steps), timedelta())
        if time and self._start and cycle and (self._start - time) / cycle < loops:
            left = (self._start - time) % cycle
            for step, value in steps:
                left -= step
                last = value if left >= timedelta() else last
        return last

    def _time(self, text: str) -> datetime | None:
        """On the model's own clock, with no zone."""
        if not (found := _STAMP.match(text)):
            return None
        with suppress(ValueError, OverflowError):
            year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
            time = datetime(year, month, day, hour, minute, second, tzinfo=self._zone or UTC)
            if self._zone and found[7] in _HOURS_WEST:
                time = time.replace(tzinfo=timezone(timedelta(hours=-_HOURS_WEST[found[7]]))).astimezone(self._zone)
            return time.replace(tzinfo=None)
        return None


def _zone(name: str) -> tzinfo | None:
    if name.startswith(("UTC", "GMT")):
        return UTC
    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(name.replace("+", ""))
    return None


def _rows(block: list[tuple[str, str]]) -> list[tuple[list[str], float]]:
    """The fields of each row of a block, and its value."""
    rows, is_normal = [], False
    for text, place in block:
        words = text.partition("#")[0].split()
        if words in (["nonzero"], ["positive"], ["boolean"], ["normal"], []):
            is_normal |= words == ["normal"]
            continue
        is_row = len(words) in (5, 6) and all(re.fullmatch(r"[-,*0-9]+", word) for word in words[:5])
        if not is_row or (value := evaluate(words[5]) if words[5:] else 1.0) is None:
            raise fault(place, f"cannot interpret {shown(text)} in a schedule. Give rows of five times and a value.")
        rows.append((words[:5], value))
    total = sum(value for _, value in rows) if is_normal else 1.0
    return [(fields, value / (total or 1.0)) for fields, value in rows]


def _covers(field: str, now: int) -> bool:
    """A range may run past the end, as 22-5 does."""
    ranges = [(int(first), int(last or first)) for first, last in _FIELD.findall(field)]
    return "*" in field or any(a <= now <= b if a <= b else not b < now < a for a, b in ranges)
