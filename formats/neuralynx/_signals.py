"""Joins .ncs files into channels, and channels of identical timing into signals."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

import spikeloom
from spikeloom.formats.neuralynx._clock import SECOND
from spikeloom.formats.neuralynx._header import Header, Unusable
from spikeloom.formats.neuralynx._ncs import Scan, samples_of, scan
from spikeloom.formats.neuralynx._options import Options
from spikeloom.formats.neuralynx._records import Records, Source
from spikeloom.formats.neuralynx._timing import Timing, timing_of
from spikeloom.formats.neuralynx._wires import channel, some

_SLOWEST_WIDEBAND_HZ = 10_000


@dataclass(frozen=True)
class Bundle:
    """Channels that were sampled together, each as the files that hold it."""

    channels: list[list[Records]]
    timing: Timing
    nominal_hz: float
    late_by_us: int

    @property
    def names(self) -> str:
        return some([files[0].source.name for files in self.channels])


def read_bundles(headers: dict[Source, Header], options: Options, context: spikeloom.ReadContext) -> list[Bundle]:
    bundles: dict[tuple[bytes, int], Bundle] = {}
    for base in dict.fromkeys(source.base for source in headers):
        own = sorted((source for source in headers if source.base == base), key=lambda source: source.stem)
        for found in _channels({source: headers[source] for source in own}, context):
            late_by_us = found.files[0].header.late_by_us if options.correct_filter_delay else 0
            if (key := (found.digest(), late_by_us)) not in bundles:
                bundles[key] = Bundle([], _timed(found, options), found.nominal_hz, late_by_us)
            bundles[key].channels.append(found.files)
    return list(bundles.values())


def signals_of(bundles: list[Bundle], origin_us: int, context: spikeloom.ReadContext) -> list[spikeloom.Signal]:
    names = _channel_names([files[0] for bundle in bundles for files in bundle.channels])
    taken: Counter[str] = Counter()
    signals = []
    for bundle in bundles:
        timing, name = bundle.timing, f"csc_{bundle.timing.rate_hz:.0f}hz"
        taken[name] += 1
        name += f"_{taken[name]}" if taken[name] > 1 else ""
        starts_s = (timing.segment_starts - origin_us - bundle.late_by_us) / SECOND
        rows = timing.segment_rows.tolist()
        signal = spikeloom.Signal(
            name,
            samples_of(bundle.channels, timing.counts),
            timing.rate_hz,
            channels=[channel(files[0].header, names[files[0].source], name) for files in bundle.channels],
            segments=list(map(spikeloom.Segment, starts_s.tolist(), map(slice, rows, rows[1:]))),
            kind="wideband" if timing.rate_hz >= _SLOWEST_WIDEBAND_HZ else "lfp",
        )
        signals.append(signal)
        _report(bundle, origin_us, context)
    return signals


def _channels(headers: dict[Source, Header], context: spikeloom.ReadContext) -> list[Scan]:
    """Usually one. A file that does not simply continue the one before stays a channel of its own."""
    channels: list[Scan] = []
    for source, header in headers.items():
        try:
            found = scan(source, header, context)
        except Unusable as fault:
            context.warn(f"{source.name} is left out: {fault}.")
            continue
        if found and channels and channels[-1].continued_by(found):
            channels[-1].extend(found)
        elif found:
            if channels and header.entity and header.entity == channels[-1].files[0].header.entity:
                context.warn(
                    f"{source.name} differs from {channels[-1].files[-1].source.name} in rate or scale, or does not "
                    "follow it in time, so it is a channel of its own."
                )
            channels.append(found)
    return channels


def _timed(found: Scan, options: Options) -> Timing:
    kept = found.counts > 0
    if kept.all():
        return timing_of(found.ticks, found.counts, found.nominal_hz, options.gap_tolerance_samples)
    found.ticks = found.ticks[kept]
    timing = timing_of(found.ticks, found.counts[kept], found.nominal_hz, options.gap_tolerance_samples)
    found.counts[kept] = timing.counts
    return replace(timing, counts=found.counts)


def _channel_names(firsts: list[Records]) -> dict[Source, str]:
    """The header's name or, among channels that would share it, the file's."""
    names = {file.source: file.header.entity or file.source.base for file in firsts}
    for attribute in ("stem", "name"):
        counts = Counter(names.values())
        names = {source: name if counts[name] == 1 else getattr(source, attribute) for source, name in names.items()}
    return names


def _report(bundle: Bundle, origin_us: int, context: spikeloom.ReadContext) -> None:
    timing, names = bundle.timing, bundle.names
    gaps_s = (timing.run_starts[1:] - timing.run_stops[:-1]).clip(min=0) / SECOND
    if len(gaps_s):
        longest = np.sort(np.argsort(-gaps_s, kind="stable")[:5])
        listing = ", ".join(f"{gaps_s[n]:.6g} s at {(timing.run_stops[n] - origin_us) / SECOND:.3f} s" for n in longest)
        context.warn(
            f"{names}: {len(gaps_s)} gap{'s' * (len(gaps_s) > 1)}, {gaps_s.sum():.6g} s in all "
            f"({'the longest: ' * (len(gaps_s) > 5)}{listing}). The samples after each keep their true times."
        )
    if timing.retimed:
        context.warn(f"{names}: {timing.retimed} records were out of step with both neighbours, and are timed by them.")
    if timing.overlapping:
        context.warn(f"{names}: {timing.overlapping} samples overlap the next record in time, and are left out.")
    if drifts := len(timing.segment_starts) - len(timing.run_starts):
        context.note(f"{names}: the clock drifts, so {drifts} further segments keep every sample at its true time.")
    if (error := abs(timing.rate_hz / bundle.nominal_hz - 1)) > 1e-5:
        (context.warn if error > 0.001 else context.note)(
            f"{names}: the stated rate is {bundle.nominal_hz:.8g} Hz, but the timestamps give {timing.rate_hz:.8g} Hz, "
            "which is used."
        )
