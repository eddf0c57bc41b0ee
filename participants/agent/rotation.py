"""Replace a key so that no crash leaves its owner without the one that the pool knows."""

from collections.abc import Callable
from pathlib import Path

from ledger import files, keys
from ledger.keys import SigningKey
from participants.agent.agent import Agent
from participants.agent.home import Identity, write_settings
from participants.agent.witness import witness
from rules.errors import RefusalError
from rules.messages.governance import KeyChange


def rotate(key_file: Path, passphrase: str | None, announce: Callable[[SigningKey], None]) -> SigningKey:
    """The new key is saved before it is announced, and takes the old one's place after.

    Run again after a failure, it carries on with the same new key; so `announce` must allow for a pool
    that has it already.
    """
    waiting = key_file.with_suffix(".next")
    if not waiting.exists():
        keys.save_key(waiting, SigningKey.generate(), passphrase)
    key = keys.load_key(waiting, lambda: passphrase or "")
    announce(key)
    waiting.replace(key_file)
    files.sync_folder(key_file.parent)
    return key


def rotate_member_key(agent: Agent, passphrase: str | None) -> SigningKey:
    agent.require_scope(KeyChange)

    def announce(key: SigningKey) -> None:
        try:
            witness(agent)
            agent.send(KeyChange(agent.name, key.public))
        except RefusalError as refusal:
            # An earlier run may have got this far.
            if refusal.code != "bad-signature":
                raise
        agent.connection.key = key
        # Only a pool that has the new key answers this.
        agent.status()
        write_settings(agent.home.identity_file, Identity(1, agent.name, key.public))

    return rotate(agent.home.key_file, passphrase, announce)
