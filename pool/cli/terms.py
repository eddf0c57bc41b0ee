"""The options that state a member's terms."""

from typing import Annotated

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


def changed(terms: Terms, **given_kw: int | None) -> Terms:
    """What is not given stays as it is."""
    return replace(terms, **{name: power_kw for name, power_kw in given_kw.items() if power_kw is not None})
