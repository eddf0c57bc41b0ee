"""Jinja2, with everything escaped unless a template says otherwise, and the units that people read."""

import base64
import hashlib
from datetime import datetime
from decimal import Decimal
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ledger.text import escaped
from participants.working.figures import figure
from pool.pages.charts import Chart, chart_csv
from pool.pages.tie_drawing import shapes_of
from pool.pages.tie_map import TieMap, tie_map_csv
from rules.calendar import duration_text, local_text
from rules.zones import Zone, tzinfo_of

Picture = Chart | TieMap

_ABSENT = "–"


def static_file(name: str) -> bytes:
    return (files("pool.pages") / "static" / name).read_bytes()


def render(template: str, **values: object) -> str:
    return _environment.get_template(template).render(values)


def render_report(template: str, *, stylesheet: str, **values: object) -> str:
    """One file that needs nothing else, runs no script, and may load nothing."""
    style = static_file(stylesheet)
    digest = base64.b64encode(hashlib.sha256(style).digest()).decode()
    policy = (
        f"default-src 'none'; img-src data:; style-src 'sha256-{digest}'; base-uri 'none'; form-action 'none'"
    )
    return render(template, style=Markup(style.decode()), policy=policy, embedded=_embedded, **values)


def picture_svg(picture: Picture, *, narrow: bool = False) -> bytes:
    if isinstance(picture, TieMap):
        return render("tie_map.svg", **shapes_of(picture, narrow=narrow)).encode()
    from pool.pages.drawing import chart_svg

    return chart_svg(picture, narrow=narrow)


def picture_csv(picture: Picture) -> str:
    return tie_map_csv(picture) if isinstance(picture, TieMap) else chart_csv(picture)


def _embedded(picture: Picture) -> dict[str, str]:
    contents = {
        "wide": ("image/svg+xml", picture_svg(picture)),
        "narrow": ("image/svg+xml", picture_svg(picture, narrow=True)),
        "csv": ("text/csv;charset=utf-8", picture_csv(picture).encode()),
    }
    return {
        name: f"data:{kind};base64,{base64.b64encode(data).decode()}"
        for name, (kind, data) in contents.items()
    }


def _number(value: float | Decimal | None, places: int = 1) -> str:
    return _ABSENT if value is None else f"{value:z,.{places}f}".replace("-", "−")


def _scaled(value: int | None, power: int, places: int) -> str:
    return _number(None if value is None else Decimal(value).scaleb(power), places)


def _exact(value: Decimal | None, least_places: int) -> str:
    return _ABSENT if value is None else figure(value, least_places)


def _clock(time: datetime, zone: Zone) -> str:
    return f"{time.astimezone(tzinfo_of(zone)):%H:%M %Z}"


def _visible(value: object) -> object:
    """Text cannot hide a character, or turn the words around it round."""
    return "\n".join(map(escaped, value.split("\n"))) if type(value) is str else value


_environment = Environment(
    finalize=_visible,
    loader=PackageLoader("pool.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_environment.filters |= {
    "number": _number,
    "exact": _exact,
    "mw": lambda power_kw: _scaled(power_kw, -3, 1),
    "mwh": lambda energy_wh: _scaled(energy_wh, -6, 1),
    "money": lambda amount_cents: _scaled(amount_cents, -2, 2),
    "percent": lambda share, places=1: _ABSENT if share is None else f"{_number(100 * share, places)}%",
    "format_as": lambda value, pattern: pattern.format(value),
    "local": local_text,
    "clock": _clock,
    "duration": duration_text,
}
