"""Recordings and results as a notebook shows them."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

from spikeloom.errors import listed

if TYPE_CHECKING:
    from spikeloom.model.recording import Recording
    from spikeloom.model.result import Result

_MOST_ROWS = 12


def recording_html(recording: "Recording") -> str:
    spikes = sum(len(unit.times_s) for unit in recording.units)
    names = [unit.name for unit in recording.units]
    tracking = recording.tracking
    facts = {
        "Valid time": _time(recording.support.duration_s, len(recording.support)),
        "Units": names and f"{len(names):,}, with {spikes:,} spikes: {listed(names, _MOST_ROWS)}",
        "Columns of units": _joined(dict.fromkeys(name for unit in recording.units for name in unit.columns)),
        "Tracking": tracking
        and _time(tracking.support.duration_s, len(tracking.support))
        + (", without" if tracking.heading_deg is None else ", with")
        + " head direction"
        + ("" if tracking.scaled else ", in pixels"),
        "Pose": recording.pose and _joined(recording.pose.points),
        "Signals": _joined(f"{one.name} ({len(one.channels)} × {one.rate_hz:,g} Hz)" for one in recording.signals),
        "Series": _joined(recording.series),
        "Events": _joined(f"{name} ({len(events):,})" for name, events in recording.events.items()),
        "Epochs": _joined(f"{name} ({spans.duration_s:,g} s)" for name, spans in recording.epochs.items()),
        "Interval tables": _joined(f"{name} ({len(rows):,})" for name, rows in recording.interval_tables.items()),
        "Trials": recording.trials and _joined([f"{len(recording.trials):,}", *recording.trials.columns]),
        "Results": _joined(
            name + " (out of date)" * record.out_of_date for name, record in getattr(recording, "results", {}).items()
        ),
    }
    return _facts(f"Recording {recording.name}", facts.items())


def result_html(result: "Result") -> str:
    made = result._provenance
    arrays = (f"{name} ({' × '.join(array.axes)})" for name, array in result.arrays.items())
    facts = {
        "Out of date": made and made.out_of_date and "Run it again.",
        "Warnings": made and " ".join(made.warnings),
        "Epoch": made and made.epoch,
        "Sorting": made and made.sorting,
        "Parameters": made and ", ".join(f"{name}={value!r}" for name, value in made.parameters.items()),
        "Further tables": _joined(name for name in result._columns if name),
        "Arrays": _joined(arrays),
        "Series": _joined(result.series),
        "Intervals": _joined([*result.intervals, *result.interval_tables]),
    }
    table: str = result._table.to_html(max_rows=_MOST_ROWS, index=False, show_dimensions=True, escape=True)
    return _facts(f"Result {made.name}" if made else "Result", facts.items()) + table


def _time(duration_s: float, n_intervals: int) -> str:
    return f"{duration_s:,g} s" + (f" in {n_intervals:,} intervals" if n_intervals > 1 else "")


def _joined(names: Iterable[str]) -> str:
    known = list(names)
    return listed(known, 30) if known else ""


def _facts(title: str, facts: Iterable[tuple[str, object]]) -> str:
    # Jupyter would take the text between two dollar signs for mathematics.
    cell = '<{0} style="text-align: left" class="tex2jax_ignore mathjax_ignore">{1}</{0}>'.format
    rows = [f"<tr>{cell('th', name)}{cell('td', escape(str(text)))}</tr>" for name, text in facts if text]
    return f"<p><strong>{escape(title)}</strong></p><table>{''.join(rows)}</table>"
