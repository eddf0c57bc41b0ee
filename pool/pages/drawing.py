"""Draw a chart as SVG, with Matplotlib. No trace is told from another by colour alone."""

import io
import threading
import warnings
from collections.abc import Iterator
from datetime import date, datetime
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pool.pages.charts import Chart, Trace
from rules.zones import tzinfo_of

WIDE_INCHES, NARROW_INCHES = 10.5, 4.0

# From Okabe and Ito's palette for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
_DASHES = ("-", "--", "-.", ":")
_HATCHES = ("", "////", "....", "xxxx")
_MARKERS = ("o", "D", "s", "^")
_INK, _RULE = "#3d4854", "#dde2e7"
_MAX_NAME_CHARACTERS = 18
_MOST_LABELLED_BARS = 24
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "reservepool",
    # A member's name may hold a dollar sign.
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _RULE,
    "axes.axisbelow": True,
    "grid.color": _RULE,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), _INK),
}
# Matplotlib's settings are global.
_lock = threading.Lock()


def chart_svg(chart: Chart, *, narrow: bool = False) -> bytes:
    named = bool(chart.x) and isinstance(chart.x[0], str)
    height = 0.9 + len(chart.x) * (0.12 + 0.16 * len(chart.traces)) if named else 3.3
    picture = io.BytesIO()
    with _lock, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(
            (NARROW_INCHES if narrow else WIDE_INCHES, height + 0.4 * narrow), layout="constrained"
        )
        axes = figure.subplots()
        handles = _draw_bars(axes, chart, narrow) if named else _draw_traces(axes, chart, narrow)
        # Named outright, since Matplotlib would leave out a label that starts with an underscore.
        labels = [_printable(trace.label) for trace in chart.traces]
        if len(labels) > 1 or not named:
            columns = (2 if max(map(len, labels), default=0) <= _MAX_NAME_CHARACTERS else 1) if narrow else 4
            figure.legend(handles, labels, loc="outside upper left", ncols=columns)
        figure.savefig(picture, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return picture.getvalue()


def _draw_bars(axes: Axes, chart: Chart, narrow: bool) -> list[Any]:
    thickness, rows = 0.8 / len(chart.traces), np.arange(len(chart.x))
    for position, trace in enumerate(chart.traces):
        bars = axes.barh(
            rows - 0.4 + (position + 0.5) * thickness,
            np.array(trace.values, dtype=float),
            thickness,
            color=_COLOURS[position % len(_COLOURS)],
            hatch=_HATCHES[position % len(_HATCHES)],
            edgecolor="white",
        )
        if len(rows) * len(chart.traces) <= _MOST_LABELLED_BARS:
            axes.bar_label(bars, fmt=_number, padding=3, fontsize=9)
    axes.set_yticks(rows, [_shortened(_printable(str(name))) for name in chart.x])
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=chart.unit)
    axes.axvline(0, color=_INK, linewidth=0.8)
    axes.margins(x=0.3 if narrow else 0.08)
    if axes.dataLim.xmin >= 0:
        axes.set_xlim(0, None if axes.dataLim.xmax else 1)
    axes.tick_params("y", length=0)
    axes.xaxis.set_major_formatter(_number)
    axes.locator_params("x", nbins=3 if narrow else 8)
    axes.grid(axis="x")
    return list(axes.containers)


def _draw_traces(axes: Axes, chart: Chart, narrow: bool) -> list[Any]:
    x: Any = list(chart.x)
    dashes, markers = cycle(_DASHES), cycle(_MARKERS)
    handles = [
        _draw_trace(axes, x, trace, colour, dashes, markers)
        for trace, colour in zip(chart.traces, cycle(_COLOURS))
    ]
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    axes.set(xlabel=chart.x_label, ylabel=chart.unit)
    axes.margins(x=0.01)
    axes.grid(axis="y")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_number)
        axis.set_minor_formatter(ticker.NullFormatter())
    if not chart.log_y and axes.dataLim.ymin >= 0:
        axes.set_ylim(bottom=0)
    if x and isinstance(x[0], date):
        _mark_times(axes, chart, narrow)
    if chart.now and x and x[0] <= chart.now <= x[-1]:
        now: Any = chart.now
        axes.axvline(now, color=_INK, linewidth=0.8)
        axes.annotate(" now", (now, 1), xycoords=("data", "axes fraction"), va="top")
    return handles


def _mark_times(axes: Axes, chart: Chart, narrow: bool) -> None:
    timed = isinstance(chart.x[0], datetime)
    zone = tzinfo_of(chart.zone if timed else "UTC")
    # With only two ticks, two days of hours would show no clock time.
    least = 3 if timed else 2
    locator = dates.AutoDateLocator(zone, minticks=least, maxticks=5 if narrow else 12)  # type: ignore[no-untyped-call]
    if len(chart.x) == 1:
        # Matplotlib would pad a lone point by years.
        centre, reach = np.mean(axes.get_xlim()), 1 / 24 if timed else 1
        axes.set_xlim(centre - reach, centre + reach)
    axes.xaxis.set_major_locator(locator)
    first, last = axes.get_xlim()
    ticks = np.array([at for at in axes.get_xticks() if first <= at <= last and (timed or at % 1 == 0)])
    # Ticks start anew with each month, so the last of one can crowd the first of the next.
    gaps = np.diff(ticks, append=np.inf)
    axes.set_xticks(ticks[gaps > 0.6 * gaps[:-1].max(initial=0)])
    usual, at_turn = ["%Y", "%b", "%d %b", *["%H:%M"] * 3], ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, zone, usual, zero_formats=at_turn, show_offset=False)  # type: ignore[no-untyped-call]
    )
    axes.set_xlabel(f"{chart.x_label} ({chart.zone})")


def _draw_trace(
    axes: Axes, x: list[Any], trace: Trace, colour: str, dashes: Iterator[str], markers: Iterator[str]
) -> Any:
    values, upper = np.array(trace.values, dtype=float), np.array(trace.upper, dtype=float)
    if trace.style in ("step", "area", "band") and len(x) > 1:
        # The last value holds for an interval too.
        x, values, upper = [*x, x[-1] + (x[-1] - x[-2])], np.r_[values, values[-1:]], np.r_[upper, upper[-1:]]
    if trace.style in ("area", "band") and len(x) > 1:
        edge = upper if trace.style == "band" else 0
        return axes.fill_between(x, values, edge, step="post", color=colour, alpha=0.25, linewidth=0)
    if trace.style == "points" or len(x) == 1:
        # A point that stands alone must be easy to find.
        size = 8 if np.isfinite(values).sum() == 1 else 3.5
        return axes.plot(x, values, next(markers), color=colour, markersize=size)[0]
    steps = "steps-post" if trace.style == "step" else "default"
    return axes.plot(x, values, color=colour, linestyle=next(dashes), linewidth=1.6, drawstyle=steps)[0]


def _number(value: float, _: float | None = None) -> str:
    if abs(value) >= 1000:
        return f"{value:,.0f}".replace("-", "−")
    return np.format_float_positional(round(value, 12) + 0.0, 4, fractional=False, trim="-").replace("-", "−")


def _printable(text: str) -> str:
    """XML has no place for control characters, and one would blank the whole picture."""
    return "".join(each if each.isprintable() else " " for each in text)


def _shortened(name: str) -> str:
    """In the middle, since long names often differ only at the end."""
    half = _MAX_NAME_CHARACTERS // 2
    return name if len(name) <= _MAX_NAME_CHARACTERS else f"{name[:half]}…{name[1 - half :]}"
