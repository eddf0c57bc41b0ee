"""Write a study as CSV and JSON, with a rulebook to start from."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from textwrap import wrap

import msgspec
from msgspec.structs import astuple

from ledger.files import write_atomically
from participants.output.spreadsheet import csv_text
from pool.study import conclusions, tie_conclusions
from pool.study.candidates import keeping_back
from pool.study.results import Accuracy, Findings, Service, Spell, Study
from pool.study.run import Requirements
from rules.calendar import days_from, hour_starts, utc_text
from rules.names import POOL
from rules.rulebook.toml import rulebook_text

_Rows = Iterator[Sequence[object]]
_LIVE_FIGURES = ("coverage_live", "unserved_live_mwh", "moved_mwh")


def write_study(folder: Path, study: Study, requirements: Requirements) -> None:
    """Nothing is written until every file is ready, and each appears whole or not at all."""
    encoded = msgspec.json.Encoder(decimal_format="number").encode(study)
    contents = {
        "requirements.csv": csv_text(_requirements(study, requirements)).encode(),
        "members.csv": csv_text(_members(study)).encode(),
        "spells.csv": csv_text(_spells(study)).encode(),
        "study.json": msgspec.json.format(encoded) + b"\n",
    }
    if (findings := study.methods[conclusions.leading(study)]).live:
        contents["suggested-rulebook.toml"] = _rulebook(study, findings).encode()
    for name, content in contents.items():
        write_atomically(folder / name, content)


def _rulebook(study: Study, findings: Findings) -> str:
    """Where no share will do, all of the saving is kept back, which comes nearest to standing alone."""
    least = findings.least_kept_back_percent
    rulebook = keeping_back(findings.rulebook, least if isinstance(least, int) else 100)
    text = f"Written by `reservepool study` from {study.first_day} to {study.last_day}. "
    text += " ".join(
        filter(
            None,
            [
                conclusions.refusal(findings),
                conclusions.recommendation(findings),
                conclusions.small_sample(study, findings),
            ],
        )
    )
    if findings.ties and tie_conclusions.has_limits(findings.ties):
        text += " Import and export limits are not in a rulebook: enrol each member with its own."
    text += " Set the name, currency and price before founding a pool on it."
    return "".join(f"# {line}\n" for line in wrap(text, 100)) + "\n" + rulebook_text(rulebook)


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
    figures = [field for field in Service.__struct_fields__ if field not in ("accuracy", *_LIVE_FIGURES)]
    live_figures = _LIVE_FIGURES if any(each.live for each in study.methods.values()) else ()
    yield (
        "method",
        "member",
        "direction",
        *figures,
        *(f"accuracy_{each}" for each in Accuracy.__struct_fields__),
        *live_figures,
    )
    for method, findings in study.methods.items():
        for direction, outcome in (("up", findings), ("down", findings.down)):
            for name, service in {**outcome.members, POOL: outcome}.items():
                values = (getattr(service, field) for field in figures)
                live = (getattr(service, field) if findings.live else None for field in live_figures)
                yield method, name, direction, *values, *astuple(service.accuracy), *live


def _spells(study: Study) -> _Rows:
    yield "member", *Spell.__struct_fields__
    for name, profile in study.errors.items():
        for spell in profile.spells:
            yield name, *astuple(spell)
