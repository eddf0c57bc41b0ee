"""Put a report in its folder, whole or not at all."""

from pathlib import Path

from ledger.files import write_atomically
from pool.pages.rendering import render_report

REPORT_FILE = "report.html"


def write_report(folder: Path, template: str, **values: object) -> None:
    page = render_report(f"reports/{template}", stylesheet="style.css", **values)
    # A file's name need not be valid Unicode.
    write_atomically(folder / REPORT_FILE, page.encode(errors="backslashreplace"))
