"""The sets of analyses that NeuroChaT offers for each type of cell."""

from spikeloom.errors import unknown

_ANY = ("waveform", "isi", "autocorrelogram", "speed", "angular-velocity")
_SPATIAL = (*_ANY, "multiple-regression", "interdependence")
_MAPS = ("rate-map", "place-fields", "place-time-lapse")
_PLACE = (*_MAPS, "place-shuffle", "place-time-shift", "spatial-autocorrelation")
_HEAD = ("head-direction", "hd-shuffle", "hd-time-lapse", "hd-time-shift")
_THETA = (*_ANY, "bursts", "lfp-spectrum", "phase-distribution", "phase-locking")

PRESETS = {
    "place": (*_SPATIAL, *_PLACE),
    "head-direction": (*_SPATIAL, *_HEAD),
    "grid": (*_SPATIAL, *_MAPS, "grid"),
    "border": (*_SPATIAL, *_MAPS, "border"),
    "gradient": (*_SPATIAL, *_MAPS, "gradient"),
    "place-and-direction": (*_SPATIAL, *_PLACE, *_HEAD),
    "theta-rhythmic": (*_THETA, "theta-index"),
    "theta-skipping": (*_THETA, "theta-skipping"),
}
_NEUROCHAT_NAMES = {"head-directional": "head-direction", "boundary": "border", "hdxplace": "place-and-direction"}


def preset_analyses(name: str | None) -> tuple[str, ...]:
    if name is None:
        return ()
    key = name.strip().lower().replace(" ", "-")
    if (key := _NEUROCHAT_NAMES.get(key, key)) not in PRESETS:
        raise unknown("preset", name, PRESETS)
    return PRESETS[key]
