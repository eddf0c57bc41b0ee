"""Small made-up files."""

START = "2026-06-15 10:00"


def series(header, *rows, minutes=60, separator=","):
    """Rows from 10:00 UTC on."""
    times = (divmod(600 + at * minutes, 60) for at in range(len(rows)))
    lines = (
        f"2026-06-15T{hour:02}:{minute:02}Z{separator}{row}"
        for (hour, minute), row in zip(times, rows, strict=True)
    )
    return "\n".join([f"time{separator}{header}", *lines, ""])


def stamped(clocks, values=None, header="Wind MW"):
    """Rows at these times of day in UTC, whose values count 1, 2, 3 unless they are given."""
    pairs = zip(clocks.split(), values or range(1, 999), strict=False)
    return f"time,{header}\n" + "".join(f"2026-06-15T{clock}Z,{value}\n" for clock, value in pairs)
