"""Read a data folder: one CSV of forecasts and actuals for each member, named after it."""

from math import ceil
from pathlib import Path

from participants.readers.cells.words import ROLE_WORDS, meaning
from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.series import Series, read_series, series_in_role
from participants.readers.values.choice import resource_of
from rules.record import RESOURCES, Record, Resource

MAX_MEMBERS = 300
MAX_VALUES = 50_000_000

_SUFFIXES = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".xlsx")
_SPELLING_OPTIONS = ("tz", "label", "date_order", "step", "decimal", "encoding")


class MemberData(Record, frozen=True):
    forecast: dict[Resource, Series]
    actual: dict[Resource, Series]


def capacity_kw(data: MemberData) -> dict[Resource, int]:
    """For solar and wind, the largest value seen, rounded up to a whole MW."""
    return {resource: 1000 * ceil(_peak_mw(data, resource)) for resource in RESOURCES[:2]}


def read_data_folder(folder: Path, options: ReadOptions | None = None) -> dict[str, MemberData]:
    """Every member's data, in order of name. Of `options`, those on spelling times and numbers apply."""
    spelling = ReadOptions(**{name: getattr(options or ReadOptions(), name) for name in _SPELLING_OPTIONS})
    members, value_count = {}, 0
    for name, path in sorted(_member_files(folder).items()):
        data = members[name] = _read_member(path, spelling)
        value_count += sum(len(one.power_mw) for one in (*data.forecast.values(), *data.actual.values()))
        if value_count > MAX_VALUES:
            raise InputError(
                f"{folder} holds more than the limit of {MAX_VALUES:,} values; use a shorter span"
            )
    return members


def _peak_mw(data: MemberData, resource: Resource) -> float:
    present = (role[resource] for role in (data.forecast, data.actual) if resource in role)
    return max((max(series.power_mw.values(), default=0) for series in present), default=0)


def _member_files(folder: Path) -> dict[str, Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot read the data folder {folder}: {error.strerror}; check the path") from error
    files: dict[str, Path] = {}
    for path in paths:
        name = _member_name(path)
        if name and files.setdefault(name, path) != path:
            raise InputError(f"{folder} has both {files[name].name} and {path.name} for one member; keep one")
    if not files:
        raise InputError(
            f"{folder} has no .csv or .csv.gz file; put one there for each member, named after it"
        )
    if len(files) > MAX_MEMBERS:
        raise InputError(f"{folder} has {len(files)} members, over the limit of {MAX_MEMBERS}; remove some")
    return files


def _member_name(path: Path) -> str | None:
    # Editors and file managers leave hidden files beside the real ones.
    if path.name.startswith((".", "~$")):
        return None
    return next((path.name[: -len(end)] for end in _SUFFIXES if path.name.lower().endswith(end)), None)


def _read_member(path: Path, options: ReadOptions) -> MemberData:
    reading = read_series(path, options)
    for name in reading.unread:
        resource, role = resource_of(name), meaning(name, ROLE_WORDS)
        if resource and role and f"{resource}_{role}" not in reading.series:
            raise InputError(
                f"{path}: more than one column could be {resource}_{role}_mw; give one that name"
            )
    for resource in RESOURCES:
        if resource in reading.series:
            raise InputError(
                f"{path}: {resource}_mw could be a forecast or an actual; "
                f"name it {resource}_forecast_mw or {resource}_actual_mw"
            )
    return MemberData(series_in_role(reading, "forecast"), series_in_role(reading, "actual"))
