"""Delegates and what they may do, in words."""

from participants.protocol.signer import Signer
from rules.calendar import local_text
from rules.zones import Zone


def powers_text(signer: Signer, zone: Zone) -> str:
    until = f", until {local_text(signer.expires, zone)}" if signer.expires else ""
    return f"{signer.delegate} acts for {signer.party} and may {', '.join(signer.scopes)}{until}"
