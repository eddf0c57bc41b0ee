"""Statements as pages to print. A final one shows nothing that can change afterwards, such as what is paid."""

from collections.abc import Sequence

from participants.agent import statement_text
from participants.agent.statements import Explained
from pool.pages.rendering import render_report
from rules.zones import Zone


def statements_page(statements: Sequence[Explained], zone: Zone) -> str:
    return render_report(
        "reports/statement.html",
        stylesheet="statement.css",
        statements=statements,
        zone=zone,
        words=statement_text,
    )
