"""The declaration of a preset."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from spikeloom.model.params import require_name


@dataclass(frozen=True, eq=False)
class Preset:
    """A list of analyses that users choose by one name, as in ``--preset place``.

    Attributes:
        name: What users type: lower-case letters, digits, - and _.
        analyses: The names of the analyses, of any plugins, in the order in which they run.
        title: Its entry in the desktop application's menu; by default its name.
        aliases: Other names that are accepted for it.

    Example:
        >>> Preset("timing", ["isi", "bursts"], title="Spike timing").analyses
        ['isi', 'bursts']
    """

    name: str
    analyses: Sequence[str]
    _: KW_ONLY
    title: str = ""
    aliases: Sequence[str] = ()

    def __post_init__(self) -> None:
        if isinstance(self.analyses, str) or isinstance(self.aliases, str):
            raise TypeError(f"{self.name}: give the analyses and the aliases of a preset as lists")
        for name in (self.name, *self.aliases):
            require_name(name, "a preset")
