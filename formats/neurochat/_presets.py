"""The sets of analyses that NeuroChaT offers for each type of cell."""

from spikeloom import Preset

_ANY = ("waveform", "isi", "autocorrelogram", "speed", "angular-velocity")
_SPATIAL = (*_ANY, "multiple-regression", "interdependence")
_MAPS = ("rate-map", "place-fields", "place-time-lapse")
_PLACE = (*_MAPS, "place-shuffle", "place-time-shift", "spatial-autocorrelation")
_HEAD = ("head-direction", "hd-shuffle", "hd-time-lapse", "hd-time-shift")
_THETA = (*_ANY, "bursts", "lfp-spectrum", "phase-distribution", "phase-locking")

PRESETS = [
    Preset("place", (*_SPATIAL, *_PLACE), title="Place cell"),
    Preset("head-direction", (*_SPATIAL, *_HEAD), title="Head direction cell", aliases=["head-directional"]),
    Preset("grid", (*_SPATIAL, *_MAPS, "grid"), title="Grid cell"),
    Preset("border", (*_SPATIAL, *_MAPS, "border"), title="Border cell", aliases=["boundary"]),
    Preset("gradient", (*_SPATIAL, *_MAPS, "gradient"), title="Gradient cell"),
    Preset("place-and-direction", (*_SPATIAL, *_PLACE, *_HEAD), title="Place and direction cell", aliases=["hdxplace"]),
    Preset("theta-rhythmic", (*_THETA, "theta-index"), title="Theta rhythmic cell"),
    Preset("theta-skipping", (*_THETA, "theta-skipping"), title="Theta skipping cell"),
    Preset("cluster-evaluation", ("cluster-quality",), title="Cluster evaluation"),
]
