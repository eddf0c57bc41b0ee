"""The options that state a member's terms."""

from typing import Annotated, Any

import typer
from msgspec.structs import replace

from pool.cli.arguments import mw_option
from rules.messages.governance import Terms

Solar = Annotated[int | None, mw_option("--solar-mw", "Installed solar capacity.")]
Wind = Annotated[int | None, mw_option("--wind-mw", "Installed wind capacity.")]
ImportLimit = Annotated[int | None, mw_option("--import-limit-mw", "The most that the ties can take in.")]
ExportLimit = Annotated[int | None, mw_option("--export-limit-mw", "The most that the ties can send out.")]
LargestLoss = Annotated[
    int | None, mw_option("--largest-loss-mw", "The largest single loss, for contingency reserve.")
]


def _code_option(flag: str, help_text: str) -> Any:
    return typer.Option(flag, parser=lambda text: text.strip().upper(), metavar="CODE", help=help_text)


PartyEic = Annotated[str | None, _code_option("--party-eic", "For IEC schedules: the member's X code.")]
AreaEic = Annotated[str | None, _code_option("--area-eic", "For IEC schedules: its area's Y code.")]
EntityCode = Annotated[
    str | None, _code_option("--entity-code", "For North American tags: its balancing authority's code.")
]


def changed(terms: Terms, **given: int | str | None) -> Terms:
    """What is not given stays as it is."""
    return replace(terms, **{name: value for name, value in given.items() if value is not None})
