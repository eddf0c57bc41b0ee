"""The layout of `--help`: commands under headings, and an example at the end."""

from collections.abc import Mapping
from typing import Any

from typer.core import TyperGroup


def listing(sections: Mapping[str, str]) -> type[TyperGroup]:
    """Lists commands by heading, in the order named, each with the whole of its first sentence."""

    class Listing(TyperGroup):
        def format_commands(self, ctx: Any, formatter: Any) -> None:
            width = max(map(len, self.commands))
            rows = {
                name: (name.ljust(width), each.get_short_help_str(limit=200))
                for name, each in self.commands.items()
            }
            listed = {
                heading: [rows.pop(name) for name in names.split()] for heading, names in sections.items()
            }
            for heading, section in (*listed.items(), ("Commands", list(rows.values()))):
                if section:
                    with formatter.section(heading):
                        formatter.write_dl(section)

    return Listing


def example_text(line: str) -> str:
    # \b keeps the line from being wrapped, so that it can be copied.
    return f"\b\nExample:\n  reservepool {line}"
