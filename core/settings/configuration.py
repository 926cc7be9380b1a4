"""The settings of a run, from a configuration file, --set and options, checked before any work begins."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from spikeloom.errors import UsageError
from spikeloom.files.mappings import read_mapping
from spikeloom.model.arrays import assign
from spikeloom.model.params import Params, Typed, validated
from spikeloom.model.spikes import Unit
from spikeloom.registry.analyses import RUN_OPTIONS
from spikeloom.registry.discovery import installed
from spikeloom.settings.conversion import FILE_OPTIONS

DEFAULT_SEED = 0
_MOST_JOBS = 1024
Config = str | os.PathLike[str] | Mapping[str, Any] | None


class BatchSettings(Params):
    list: Path | None = None
    output: Path | None = None
    data_root: Path | None = None
    scheduler: str | None = None
    convert_only: bool = False
    pdf: bool = False
    figures: Literal["cards", "all"] = "cards"
    no_report: bool = False


@dataclass(frozen=True)
class Settings:
    """``parameters`` are by analysis; ``addressed`` lists those of them that came from --set rather than the file.

    ``loose`` ones came without an analysis's name and still have to find theirs. With ``is_shared``, the settings
    are a whole study's, and may be meant for analyses that only other sessions get.
    """

    units: Any = None
    epoch: Any = None
    sorting: str | None = None
    label: str | None = None
    seed: int = DEFAULT_SEED
    jobs: int | None = None
    force: bool = False
    analyses: tuple[str, ...] = ()
    convert: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    addressed: tuple[tuple[str, str], ...] = ()
    loose: Mapping[str, Any] = field(default_factory=dict)
    origin: str = "the configuration"
    batch: BatchSettings = field(default_factory=BatchSettings)
    is_shared: bool = False

    def __post_init__(self) -> None:
        assign(self, seed=_whole("seed", self.seed, 0, 2**64))
        if self.jobs is not None:
            assign(self, jobs=_whole("jobs", self.jobs, 1, _MOST_JOBS))
        if self.label is not None and not (
            isinstance(self.label, str) and self.label.isprintable() and re.fullmatch(r"[^/\\:]{1,100}", self.label)
        ):
            raise UsageError(f"A label is text of 1 to 100 characters without / \\ or :, not {self.label!r}.")
        for name, kinds, words in (
            ("force", bool, "true or false"),
            ("sorting", str | None, "a name"),
            ("units", Iterable | None, "a selector or a list of names"),
        ):
            if not isinstance(getattr(self, name), kinds):
                raise UsageError(f"{name} must be {words}, not {getattr(self, name)!r}.")
        if not isinstance(self.units, str | None):
            assign(self, units=tuple(unit.name if isinstance(unit, Unit) else str(unit) for unit in self.units))

    def where(self, analysis: str) -> str:
        """For messages: the configuration, if some parameter of this analysis came from there."""
        names = self.parameters.get(analysis)
        typed = names is None or (bool(names) and all((analysis, name) in self.addressed for name in names))
        return "" if typed else f" (see {self.origin})"


def gather(config: Config, values: Mapping[str, Any], **options: Any) -> Settings:
    """``values`` are keyed ``[analysis.]parameter``. They, and options that are not None, beat the file."""
    settings = _from_config(config)
    parameters = {name: dict(section) for name, section in settings.parameters.items()}
    loose, addressed = {}, []
    for key, value in values.items():
        owner, _, name = key.rpartition(".")
        if not owner:
            loose[name] = value
        else:
            parameters.setdefault(owner, {})[name] = value
            addressed.append((owner, name))
    given = {name: value for name, value in options.items() if value is not None}
    if analyses := (*preset_analyses(given.pop("preset", None)), *re.findall(r"[^\s,]+", given.pop("analyses", ""))):
        given["analyses"] = analyses
    return replace(settings, parameters=parameters, loose=loose, addressed=tuple(addressed), **given)


def preset_analyses(name: str | None) -> tuple[str, ...]:
    return () if name is None else tuple(installed().preset(name).analyses)


def assignments(texts: Iterable[str]) -> dict[str, Typed]:
    parsed = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not (equals and key.strip()):
            raise UsageError(f"--set takes NAME=VALUE, as in --set bin_cm=2.5, not {text!r}.")
        parsed[key.strip()] = Typed(value.strip())
    return parsed


def _from_config(config: Config) -> Settings:
    if config is None:
        return Settings()
    origin = "the configuration" if isinstance(config, Mapping) else os.fspath(config)
    entries = dict(config if isinstance(config, Mapping) else _read(Path(config)))
    options = {name: entries.pop(name) for name in RUN_OPTIONS if name in entries}
    try:
        if type(options.get("label")) is int:
            options["label"] = str(options["label"])
        analyses = entries.pop("analyses", None) or ()
        if not (isinstance(analyses, list | tuple) and all(isinstance(name, str) for name in analyses)):
            raise UsageError("analyses must be a list of names.")
        if isinstance(entries.get("preset"), str):
            analyses = (*preset_analyses(entries.pop("preset")), *analyses)
        for name, section in entries.items():
            if not isinstance(section, Mapping | None):
                raise UsageError(
                    f"{name!r} is none of {', '.join(RUN_OPTIONS)}. A parameter goes in a section named after its "
                    "analysis, and an option of the conversion in the section 'convert'."
                )
        sections = {
            str(name): {str(key): value for key, value in (section or {}).items()} for name, section in entries.items()
        }
        convert = sections.pop("convert", {})
        batch = validated(BatchSettings, sections.pop("batch", {}), "the section 'batch'")
        return Settings(
            **options, analyses=tuple(analyses), convert=convert, parameters=sections, origin=origin, batch=batch
        )
    except UsageError as error:
        raise UsageError(f"In {origin}: {error}") from None


def _read(path: Path) -> Mapping[str, Any]:
    """The files that it names are looked for beside it."""
    read = partial(read_mapping, path, "configuration")
    if (translated := installed().translated_configuration(path, read)) is not None:
        return translated
    entries = dict(read())
    for name, keys in (("convert", FILE_OPTIONS), ("batch", ("list", "output", "data_root"))):
        if isinstance(section := entries.get(name), dict):
            section |= {key: path.parent / section[key] for key in keys if isinstance(section.get(key), str)}
    return entries


def _whole(name: str, value: object, least: int, most: int) -> int:
    """Takes 3, 3.0 and "3" alike."""
    digits = re.fullmatch(r"(\d{1,20})(\.0*)?", str(value).strip())
    if not digits or not least <= int(digits[1]) <= most:
        raise UsageError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")
    return int(digits[1])
