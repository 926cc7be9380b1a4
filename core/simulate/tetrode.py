"""What a tetrode picks up from cells whose every spike is known: the hard case for a sorter."""

from dataclasses import dataclass

import numpy as np

from spikeloom.model.arrays import Floats, Integers
from spikeloom.model.intervals import Intervals
from spikeloom.model.signals import Channel, Signal
from spikeloom.model.spikes import SpikeGroup

_REFRACTORY_S = 0.002
_RECOVERY_S = 0.03
_DEAD_S = 0.0003
_BLOCK = 10_000
_FINE_MS = np.arange(-3, 5, 0.002)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """Pairs are ranges, from which each cell draws its own value.

    Attributes:
        peak_v: On a cell's best wire. Background spikes, each from a cell of its own, have ``background_peak_v``.
        shrinkage: The share of its height that a spike loses right after another.
        height_sd: Further variation of the height, as a share.
        variety: How much the shapes of the cells differ: 0 gives them all one shape.
        synchrony: The share of spikes that a spike of another cell overlaps, beyond those that do so by chance.
        drift: By about this share, the height on each wire changes from start to end.
        full_scale_v: If given, samples have 8 bits and are clipped here.
    """

    duration_s: float = 600.0
    n_cells: tuple[int, int] = (5, 12)
    rates_hz: tuple[float, float] = (0.2, 15.0)
    n_wires: int = 4
    rate_hz: float = 48000.0
    n_samples: int = 50
    samples_before: int = 10
    peak_v: tuple[float, float] = (80e-6, 250e-6)
    polarity: int = 1
    variety: float = 1.0
    shrinkage: float = 0.3
    height_sd: float = 0.06
    noise_v: float = 8e-6
    noise_band_hz: tuple[float, float] = (300.0, 6000.0)
    wire_correlation: float = 0.5
    jitter_s: float = 10e-6
    synchrony: float = 0.01
    background_hz: float = 6.0
    background_peak_v: tuple[float, float] = (30e-6, 60e-6)
    drift: float = 0.0
    full_scale_v: float | None = None


class Tissue:
    """Cells around a tetrode. ``cells`` says which of them fired at each of ``times_s``; 0 is the background."""

    def __init__(self, conditions: Conditions | None = None, seed: int = 0) -> None:
        self.conditions = given = conditions or Conditions()
        self._rng = rng = np.random.default_rng(seed)
        n_cells = int(rng.integers(given.n_cells[0], given.n_cells[1] + 1))
        self._shapes = np.array([_shape(rng, given.variety) for _ in range(n_cells + 20)])
        heights_v = rng.uniform(*given.peak_v, (n_cells, 1)) * _spread(rng, n_cells, given.n_wires)
        drifts = given.drift * rng.uniform(-1, 1, heights_v.shape)
        trains = self._trains(np.exp(rng.uniform(np.log(given.rates_hz[0]), np.log(given.rates_hz[1]), n_cells)))

        n_background = rng.poisson(given.background_hz * given.duration_s)
        times_s, shapes = [rng.uniform(0, given.duration_s, n_background)], [n_cells + rng.choice(20, n_background)]
        far_v = rng.uniform(*given.background_peak_v, (n_background, 1))
        sizes_v = [far_v * _spread(rng, n_background, given.n_wires)]
        for cell, train in enumerate(trains):
            tired = given.shrinkage * rng.uniform(0.5, 1) * _fatigue(train)
            scale = (1 - tired) * rng.normal(1, given.height_sd, len(train))
            moved = 1 + drifts[cell] * (train[:, None] / given.duration_s - 0.5)
            times_s.append(train)
            shapes.append(np.full(len(train), cell))
            sizes_v.append(heights_v[cell] * scale[:, None] * moved)
        order = np.argsort(np.concatenate(times_s))
        self.times_s: Floats = np.concatenate(times_s)[order]
        self.cells: Integers = np.repeat(np.arange(n_cells + 1), list(map(len, times_s)))[order]
        self._shape_of = np.concatenate(shapes)[order]
        self._heights_v = given.polarity * np.concatenate(sizes_v)[order]

    def snippets(self, name: str = "t1") -> SpikeGroup:
        """A waveform for each spike that does not follow another at once. ``clusters`` holds the truth."""
        given = self.conditions
        spikes = np.flatnonzero(np.diff(self.times_s, prepend=-1.0) > _DEAD_S)
        lags_s = (np.arange(given.n_samples) - given.samples_before) / given.rate_hz
        waveforms = np.empty((len(spikes), given.n_wires, given.n_samples), self._dtype)
        for first in range(0, len(spikes), _BLOCK):
            block = spikes[first : first + _BLOCK]
            centres_s = self.times_s[block] + self._rng.normal(0, given.jitter_s, len(block))
            volts = self._snippet_noise(len(block))
            for step in range(-3, 4):
                others = (block + step).clip(0, len(self.times_s) - 1)
                near = (others == block + step) & (np.abs(self.times_s[others] - centres_s) < 0.003)
                volts[near] += self._volts(others[near], centres_s[near, None] + lags_s)
            waveforms[first : first + _BLOCK] = self._digitised(volts)
        return SpikeGroup(
            name,
            self.times_s[spikes],
            clusters=self.cells[spikes],
            support=Intervals(0, given.duration_s),
            waveforms=waveforms,
            channels=self._channels(name),
            rate_hz=given.rate_hz,
            samples_before=given.samples_before,
        )

    def wideband(self, name: str = "t1") -> Signal:
        """The unbroken trace, with a theta wave under it."""
        given = self.conditions
        n_samples = round(given.duration_s * given.rate_hz)
        white = np.fft.rfft(self._rng.standard_normal((given.n_wires, n_samples)))
        volts = (self._mixing @ np.fft.irfft(white * self._noise_gain(n_samples), n_samples)).T
        volts += 5 * given.noise_v * np.cos(2 * np.pi * 8 * np.arange(n_samples) / given.rate_hz)[:, None]
        reach = np.arange(-round(0.001 * given.rate_hz), round(0.002 * given.rate_hz))
        rows = np.round(self.times_s * given.rate_hz).astype(int)[:, None] + reach
        spikes = self._volts(np.arange(len(rows)), rows / given.rate_hz).transpose(0, 2, 1)
        inside = (rows >= 0) & (rows < n_samples)
        np.add.at(volts, rows[inside], spikes[inside])
        channels = self._channels(name)
        return Signal(f"{name}-wideband", self._digitised(volts), given.rate_hz, channels=channels, kind="wideband")

    def _trains(self, rates_hz: Floats) -> list[Floats]:
        rng, duration_s = self._rng, self.conditions.duration_s
        trains: list[Floats] = []
        for rate_hz in rates_hz:
            goes_on = rng.uniform(0, 0.5)
            starts_s = rng.uniform(0, duration_s, rng.poisson(rate_hz * duration_s * (1 - goes_on)))
            lengths = rng.geometric(1 - goes_on, len(starts_s))
            places = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
            train = np.repeat(starts_s, lengths) + places * np.repeat(rng.uniform(0.003, 0.008, len(lengths)), lengths)
            if len(earlier := np.concatenate([[], *trains])):
                drawn = rng.random(len(train)) < self.conditions.synchrony * min(1, len(earlier) / max(1, len(train)))
                train[drawn] = rng.choice(earlier, drawn.sum()) + rng.uniform(-0.001, 0.001, drawn.sum())
            train = np.sort(train[(train > 0) & (train < duration_s)])
            trains.append(train[np.diff(train, prepend=-1.0) > _REFRACTORY_S])
        return trains

    def _volts(self, spikes: Integers, times_s: Floats) -> Floats:
        """(spike, wire, sample): each of these spikes at its own row of times."""
        lags_ms = 1000 * (times_s - self.times_s[spikes, None])
        fine = np.rint((lags_ms - _FINE_MS[0]) / (_FINE_MS[1] - _FINE_MS[0])).astype(int).clip(0, len(_FINE_MS) - 1)
        shapes = self._shapes[self._shape_of[spikes, None], fine]
        return np.asarray(self._heights_v[spikes, :, None] * shapes[:, None])

    def _noise_gain(self, n_samples: int) -> Floats:
        """A band of noise, over a faint white floor, with a variance of 1."""
        low_hz, high_hz = self.conditions.noise_band_hz
        hz = np.fft.rfftfreq(n_samples, 1 / self.conditions.rate_hz)
        power = hz**2 / (hz**2 + low_hz**2) / (1 + (hz / high_hz) ** 4) + 0.003
        return np.asarray(np.sqrt(power / power.mean()))

    def _snippet_noise(self, count: int) -> Floats:
        given = self.conditions
        samples = np.arange(given.n_samples)
        covariance = np.fft.irfft(self._noise_gain(4096) ** 2)[np.abs(samples[:, None] - samples)]
        white = self._rng.standard_normal((count, given.n_wires, given.n_samples))
        return np.asarray(self._mixing @ white @ np.linalg.cholesky(covariance).T)

    @property
    def _mixing(self) -> Floats:
        shared = self.conditions.wire_correlation
        correlation = shared + (1 - shared) * np.eye(self.conditions.n_wires)
        return np.asarray(self.conditions.noise_v * np.linalg.cholesky(correlation), np.float64)

    @property
    def _dtype(self) -> type[np.int8] | type[np.int16]:
        return np.int8 if self.conditions.full_scale_v else np.int16

    @property
    def _volts_per_step(self) -> float:
        return self.conditions.full_scale_v / 128 if self.conditions.full_scale_v else 1e-7

    def _digitised(self, volts: Floats) -> Integers:
        limits = np.iinfo(self._dtype)
        return np.asarray(np.rint(volts / self._volts_per_step).clip(limits.min, limits.max), self._dtype)

    def _channels(self, name: str) -> list[Channel]:
        wires = range(1, self.conditions.n_wires + 1)
        return [Channel(f"{name}.{wire}", volts_per_step=self._volts_per_step, group=name) for wire in wires]


def accuracies(truth: Integers, labels: Integers) -> Floats:
    """For each true cell, hits / (hits + misses + false) with the unit that suits it, no unit serving twice."""
    from scipy.optimize import linear_sum_assignment

    counts = np.zeros((truth.max() + 1, labels.max() + 1))
    np.add.at(counts, (truth, labels), 1)
    shares = (counts / (counts.sum(axis=1, keepdims=True) + counts.sum(axis=0) - counts).clip(min=1))[1:, 1:]
    cells, units = linear_sum_assignment(shares, maximize=True)
    scores = np.zeros(len(shares))
    scores[cells] = shares[cells, units]
    return scores[counts[1:].any(axis=1)]


def _shape(rng: np.random.Generator, variety: float) -> Floats:
    """A sharp peak of height 1 at lag 0, and a slower rebound."""
    width_ms, rebound, delay_ms = np.array([0.1, 0.35, 0.38]) * np.exp(variety * rng.uniform(-0.3, 0.3, 3))
    shape = np.exp(-0.5 * (_FINE_MS / width_ms) ** 2) - rebound * np.exp(-2 * (_FINE_MS / delay_ms - 1) ** 2)
    return np.asarray(shape / shape.max())


def _spread(rng: np.random.Generator, count: int, n_wires: int) -> Floats:
    """Heights on each wire as a share of the greatest."""
    shares = rng.uniform(0.25, 1, (count, n_wires))
    return np.asarray(shares / shares.max(axis=1, keepdims=True))


def _fatigue(times_s: Floats) -> Floats:
    """From 0 after a long pause towards 1 late in a burst."""
    load = np.zeros(len(times_s))
    for back in range(1, 5):
        load[back:] += np.exp(-(times_s[back:] - times_s[:-back]) / _RECOVERY_S)
    return np.asarray(1 - np.exp(-load))
