"""Write a study as CSV and JSON."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
from msgspec.structs import astuple

from ledger.files import write_atomically
from participants.spreadsheet import csv_text
from pool.study.results import Accuracy, Service, Spell, Study
from pool.study.run import Requirements
from rules.calendar import days_from, hour_starts, utc_text
from rules.names import POOL

_Rows = Iterator[Sequence[object]]


def write_study(folder: Path, study: Study, requirements: Requirements) -> None:
    """Nothing is written until every file is ready, and each appears whole or not at all."""
    encoded = msgspec.json.Encoder(decimal_format="number").encode(study)
    contents = {
        "requirements.csv": csv_text(_requirements(study, requirements)).encode(),
        "members.csv": csv_text(_members(study)).encode(),
        "spells.csv": csv_text(_spells(study)).encode(),
        "study.json": msgspec.json.format(encoded) + b"\n",
    }
    for name, content in contents.items():
        write_atomically(folder / name, content)


def _requirements(study: Study, requirements: Requirements) -> _Rows:
    yield "time", "method", "member", "direction", "requirement_mw"
    days = days_from(study.first_day, study.last_day)
    times = [utc_text(start) for day in days for start in hour_starts(day, study.timezone)]
    for method, sides in requirements.items():
        names = [*study.methods[method].members, POOL]
        for direction, reserve in sides.items():
            for name, hourly_mw in zip(names, [*reserve.standalone_mw, reserve.sized_mw], strict=True):
                for time, power_mw in zip(times, hourly_mw.tolist(), strict=True):
                    yield time, method, name, direction, power_mw


def _members(study: Study) -> _Rows:
    figures = [field for field in Service.__struct_fields__ if field != "accuracy"]
    yield (
        "method",
        "member",
        "direction",
        *figures,
        *(f"accuracy_{each}" for each in Accuracy.__struct_fields__),
    )
    for method, findings in study.methods.items():
        for direction, outcome in (("up", findings), ("down", findings.down)):
            for name, service in {**outcome.members, POOL: outcome}.items():
                values = (getattr(service, field) for field in figures)
                yield method, name, direction, *values, *astuple(service.accuracy)


def _spells(study: Study) -> _Rows:
    yield "member", *Spell.__struct_fields__
    for name, profile in study.errors.items():
        for spell in profile.spells:
            yield name, *astuple(spell)
