"""The variables that are compared with each other, each binned as in its own analysis."""

from dataclasses import dataclass

from spikeloom import Context, Recording, Tracking
from spikeloom.plugins.spatial._angular_velocity import TurningParams
from spikeloom.plugins.spatial._arena import Arena
from spikeloom.plugins.spatial._bins import Binned
from spikeloom.plugins.spatial._compass import Compass, CompassParams
from spikeloom.plugins.spatial._maps import Mapper, Places
from spikeloom.plugins.spatial._speed import SpeedParams

DEPENDS = ["rate-map", "border", "speed"]
OPTIONAL = ["head-direction", "angular-velocity"]
LABELS = {
    "place": "Place",
    "heading": "Head direction",
    "speed": "Speed",
    "turning": "Turning",
    "border": "Wall distance",
}


@dataclass(frozen=True)
class Variables:
    """Over the frames of the rate map. A variable that the recording lacks is None, and ``lacking`` says why."""

    mapper: Mapper
    compass: Compass | None
    speed: Binned
    turning: Binned | None
    border: Binned | None

    @property
    def lacking(self) -> str:
        reasons = ["The tracking has no head direction"] * (self.compass is None)
        return "; ".join(reasons + ["There is no open field with walls"] * (self.border is None))


class Binner:
    def __init__(self, recording: Recording, context: Context) -> None:
        self.places = Places.of_rate_map(recording, context)
        results = {name: context.optional_result(name) for name in DEPENDS + OPTIONAL}
        self._settings = {name: result.provenance.parameters for name, result in results.items() if result is not None}
        walls = self._settings["border"]
        self._arena = None
        if context.result("border").arrays:
            self._arena = Arena(self.places.tracking, walls["closing_cm"], walls["inner_walls"])
        self._speed = SpeedParams(**self._settings["speed"])
        self._n_speeds = self._speed.n_bins(self.places.tracking)

    def __call__(self, tracking: Tracking, _support: object) -> Variables:
        mapper = self.places.mapper(tracking)
        mapped = mapper.binned.counted
        compass = turning = None
        if "head-direction" in self._settings:
            compass = Compass.over(tracking, CompassParams(**self._settings["head-direction"])).only(mapped)
            turning = TurningParams(**self._settings["angular-velocity"]).binned(tracking).only(mapped)
        border = self._arena.by_distance(mapper.binned, mapper.params.bin_cm) if self._arena else None
        return Variables(mapper, compass, self._speed.binned(tracking, self._n_speeds).only(mapped), turning, border)
