"""The parameter file: rates, scale and channel groups."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import spikeloom
from spikeloom.formats.neurosuite._options import MOST_CHANNELS, Options

_LARGEST_BYTES = 2**24
_UNTOUCHED_VOLTS_PER_STEP = 20 / (2**16 * 1000)
_SPIKE_GROUPS = "spikeDetection/channelGroups/group"
_ACQUISITION = ("nBits", "nChannels", "samplingRate", "voltageRange", "amplification", "offset")
_KEPT = (*(f"acquisitionSystem/{key}" for key in _ACQUISITION), "fieldPotentials/lfpSamplingRate", "generalInfo/date")


@dataclass(frozen=True)
class Shank:
    """A spike group."""

    channels: tuple[int, ...] = ()
    n_samples: int | None = None
    peak: int | None = None


@dataclass(frozen=True)
class Parameters:
    """What the .xml says, with the user's overrides. Each value is looked up, and checked, only if it is needed."""

    options: Options
    path: Path | None = None
    root: Element = field(default_factory=lambda: Element("parameters"))

    @classmethod
    def read(cls, path: Path, options: Options) -> "Parameters":
        from defusedxml import ElementTree

        remedy = "Restore it, or name another with --set xml=."
        if path.stat().st_size > _LARGEST_BYTES:
            raise spikeloom.SpikeloomError(f"{path} is larger than 16 MB, which no parameter file is. {remedy}")
        try:
            # Decoded first, because an editor can change the encoding and leave the declaration.
            root = ElementTree.fromstring(spikeloom.decode_text(path.read_bytes()).strip())
        except (ParseError, ValueError) as error:
            raise spikeloom.SpikeloomError(f"{path} is not valid, plain XML ({error}). {remedy}") from error
        if root.tag != "parameters":
            raise spikeloom.SpikeloomError(f"{path} is no Neurosuite file: its root is not <parameters>. {remedy}")
        return cls(options, path, root)

    def text(self, key: str, within: Element | None = None) -> str:
        """Empty also for the dashes that Klusters fills blanks with."""
        text = ((self.root if within is None else within).findtext(key) or "").strip()
        return text if text.strip("-") else ""

    def number(self, key: str, least: float, most: float, within: Element | None = None) -> float | None:
        if not (text := self.text(key, within)):
            return None
        try:
            if least <= (value := float(text)) <= most:
                return value
        except ValueError:
            pass
        name = key.rpartition("/")[2] if key != "." else "a channel"
        raise self._fault(f"gives {name} as {text[:40]!r}, but it must be a number from {least:g} to {most:g}")

    def whole(self, key: str, least: int, most: int, within: Element | None = None) -> int | None:
        value = self.number(key, least, most, within)
        if value is not None and not value.is_integer():
            raise self._fault(f"has {value:g} where a whole number should be")
        return None if value is None else int(value)

    @property
    def rate_hz(self) -> float | None:
        return self.options.sampling_rate_hz or self.number("acquisitionSystem/samplingRate", 1, 1e7)

    @property
    def n_channels(self) -> int | None:
        return self.options.n_channels or self.whole("acquisitionSystem/nChannels", 1, MOST_CHANNELS)

    @property
    def dtype(self) -> str:
        bits = self.whole("acquisitionSystem/nBits", 8, 32) or 16
        if 16 < bits < 32:
            raise self._fault(f"gives nBits as {bits}, but only files of up to 16 bits, or of 32, can be read")
        return "<i4" if bits == 32 else "<i2"

    @property
    def volts_per_step(self) -> float:
        if self.options.volts_per_step:
            return self.options.volts_per_step
        bits = self.whole("acquisitionSystem/nBits", 8, 32)
        span_v, gain = (self.number(f"acquisitionSystem/{key}", 0, 1e9) for key in ("voltageRange", "amplification"))
        return span_v / (2.0**bits * gain) if bits and span_v and gain else float("nan")

    def rates_hz(self, extension: str, usual_key: str) -> list[float]:
        """The rates given for a kind of file: in their usual place, and in the list of files."""
        entries = [file for file in self.root.iterfind("files/file") if self.text("extension", file) == extension]
        rates = [self.number(usual_key, 0, 1e7), *(self.number("samplingRate", 0, 1e7, file) for file in entries)]
        return list(dict.fromkeys(rate for rate in rates if rate and rate >= 1))

    def shank_numbers(self) -> list[int]:
        groups = self.root.findall(_SPIKE_GROUPS)
        return [number for number, group in enumerate(groups, 1) if group.find("channels/channel") is not None]

    def shank(self, number: int) -> Shank:
        groups = self.root.findall(_SPIKE_GROUPS)
        if not 1 <= number <= len(groups):
            return Shank()
        group = groups[number - 1]
        channels = self._channels([group], "channels/channel", f"spike group {number}")
        n_samples, peak = (self.whole(key, 0, 4096, group) for key in ("nSamples", "peakSampleIndex"))
        return Shank(tuple(channels), n_samples or None, peak)

    def anatomy(self) -> dict[int, tuple[int, bool]]:
        """For each channel: its anatomical group, counted from 1, and whether it is marked as bad."""
        groups = self.root.findall("anatomicalDescription/channelGroups/group")
        found = self._channels(groups, "channel", "its anatomical groups")
        return {channel: (place, element.get("skip") == "1") for channel, (place, element) in found.items()}

    def unit_remarks(self) -> dict[tuple[str, str], tuple[str, str]]:
        """The region and the notes of each unit that Klusters lists, by group and cluster."""
        remarks = {}
        for unit in self.root.iterfind("units/unit"):
            notes = [f"{key}: {text}" for key in ("type", "quality", "notes") if (text := self.text(key, unit))]
            name = (self.text("group", unit), self.text("cluster", unit))
            remarks[name] = (self.text("structure", unit), "; ".join(notes))
        return remarks

    def settings(self) -> dict[str, str]:
        return {key.rpartition("/")[2]: text for key in _KEPT if (text := self.text(key))}

    def warn_of_scale(self, context: spikeloom.ReadContext) -> None:
        remedy = "Give the scale with --set volts_per_step="
        if not self.volts_per_step > 0:
            context.warn(f"No .xml file gives the scale, so the samples are kept, but their volts are NaN. {remedy}.")
        elif self.volts_per_step == _UNTOUCHED_VOLTS_PER_STEP and not self.options.volts_per_step:
            context.warn(
                "The .xml gives 0.305 µV per step (16 bits, 20 V, gain 1000), which is often an untouched default. "
                f"{remedy} if it is wrong; Intan's is 0.195e-6."
            )
        if offset := self.number("acquisitionSystem/offset", -1e12, 1e12):
            context.warn(f"The .xml gives an offset of {offset:g}, which is not applied to the samples.")

    def _channels(self, groups: list[Element], key: str, where: str) -> dict[int, tuple[int, Element]]:
        entries = [
            (channel, (place, element))
            for place, group in enumerate(groups, 1)
            for element in group.iterfind(key)
            if (channel := self.whole(".", 0, MOST_CHANNELS - 1, element)) is not None
        ]
        for channel, count in Counter(channel for channel, _ in entries).items():
            if count > 1:
                raise self._fault(f"lists channel {channel} more than once in {where}")
            if not self.options.n_channels and channel >= (self.n_channels or MOST_CHANNELS):
                raise self._fault(f"lists channel {channel} in {where}, but has only {self.n_channels}, counted from 0")
        return dict(entries)

    def _fault(self, what: str) -> spikeloom.SpikeloomError:
        return spikeloom.SpikeloomError(f"{self.path} {what}. Correct the file, or name another with --set xml=.")
