"""Which two series are the LEDs on a head, and how they sit on it, judged by their names."""

import re
from collections.abc import Mapping
from itertools import permutations

from spikeloom.nwb.foreign.spatial import words

_LED = r"(?<![a-z])(led|red|green|blue|front|back|rear)|sensor"
_ON_HEAD = r"leds?|lights?|spots?|markers?|diodes?|sensors?|head|red|green|blue|pos|position|xy|spatial|series|\d+"
# The first LED, the second, and the angle from the nose to the line from the second to the first.
_SIDES = (
    ("f|front(al)?|fore|forward|fwd|ant(erior)?|rostral|nose", "b|back|rear|behind|hind|post(erior)?|caudal|tail", 0.0),
    ("head|snout|nose", "neck|body|tail", 0.0),
    ("l|left", "r|right", 90.0),
)


def placed_pair(descriptions: Mapping[str, str]) -> tuple[str, str, float] | None:
    """Two of these names with their bearing, if the names or else the descriptions say front and back, or the sides."""
    for in_text in (False, True):
        for first, second in permutations(descriptions, 2):
            for *sides, bearing_deg in _SIDES:
                for one, (side, other) in ((first, sides), (second, sides[::-1])):
                    said = _words(descriptions[one]) if in_text else _words(one)
                    said = [word for word in said if not in_text or len(word) > 1]
                    if not _has(said, side) or _has(said, other) or not _is_on_head(one, side):
                        break
                else:
                    return first, second, bearing_deg
    return None


def is_led(name: str) -> bool:
    return bool(re.search(_LED, name, re.IGNORECASE) or "led" in _words(name))


def _is_on_head(name: str, side: str) -> bool:
    """Paws have sides too, and a nose and a tail are no LEDs unless they are called so."""
    if _has(_words(name), "nose|snout|neck|body|tail"):
        return "led" in _words(name)
    others = [word for word in _words(name) if not re.fullmatch(f"{side}|{_ON_HEAD}", word)]
    return not others or (is_led(name) and not _has(others, "paws?|legs?|foot|limbs?|corners?|cam(era)?"))


def _words(text: str) -> list[str]:
    """Also those of frontled and LEDfront."""
    return words(re.sub(r"(?i)(?<![a-z])led(?=[a-z])|(?<=[a-z])led(?![a-z])", " led ", text))


def _has(said: list[str], pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in said)
