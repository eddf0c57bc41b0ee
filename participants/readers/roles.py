"""The keys of series, like `wind` or `solar_forecast`, and which of them serve as forecasts or as actuals."""

from collections.abc import Collection
from typing import Literal

from rules.messages.series import Generation
from rules.record import RESOURCES, Resource

Role = Literal["forecast", "actual"]

CLEAR_SKY = "solar_clear_sky"
HELD_BACK: dict[Generation, str] = {"solar": "solar_held_back", "wind": "wind_held_back"}
OUTPUT_KEYS = [f"{resource}{role}" for resource in RESOURCES for role in ("", "_forecast", "_actual")]
# Beside those: quantiles and clear-sky power.
EXTRA_KEY = rf"(?:solar|wind)_p[1-9]\d?|{CLEAR_SKY}"
# Of a tie: a way, and the neighbour.
CAPACITY_KEY = r"(?:import|export) .+"


def is_output(key: str) -> bool:
    return key in OUTPUT_KEYS


def is_plant_output(key: str) -> bool:
    """Only that has a station load, or a sign that an option can turn."""
    return key.startswith(("solar", "wind")) and not key.endswith(("held_back", "clear_sky"))


def keys_in_role(keys: Collection[str], role: Role) -> dict[Resource, str]:
    """Those that name this role or none; never those of the other role, as bare names beside this role's are."""
    named = {resource: key for resource in RESOURCES if (key := f"{resource}_{role}") in keys}
    bare: dict[Resource, str] = {resource: resource for resource in RESOURCES if resource in keys}
    found = named if named.keys() & bare.keys() else bare | named
    return {resource: found[resource] for resource in RESOURCES if resource in found}
