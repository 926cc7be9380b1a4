"""What only the experimenter knows of a session: the file given as --metadata."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from spikeloom.errors import UsageError, listed, unknown
from spikeloom.model.recording import Metadata
from spikeloom.registry.readers import ReadContext


def _zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError("not a time zone; give a name such as Europe/London or UTC") from None


def _sex(word: str) -> str:
    letters = {
        spelling: name[0].upper() for name in ("male", "female", "unknown", "other") for spelling in (name, name[0])
    }
    if word.lower() not in letters:
        raise ValueError("give M, F, U (unknown) or O (other)")
    return letters[word.lower()]


def _age(text: str) -> str:
    if spoken := re.fullmatch(r"(\d+) ?(d|days?|w|weeks?|months?|y|years?)", text.lower()):
        return f"P{spoken[1]}{spoken[2][0].upper()}"
    duration = r"P(?=[\dT])(\d+(\.\d+)?[YMWD])*(T(\d+(\.\d+)?[HMS])+)?"
    if not re.fullmatch(rf"{duration}(/({duration})?)?", text):
        raise ValueError("give it as in 90 days, or as an ISO 8601 duration or range such as P90D or P3M/P6M")
    return text


def _weight(text: str) -> str:
    if not (weight := re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(k?g|mg)", text.lower())):
        raise ValueError("give a number and its unit, as in 350 g")
    return f"{weight[1].replace(',', '.')} {weight[2]}"


def _written_date(value: Any) -> Any:
    """A bare number would be taken for seconds since 1970."""
    if not isinstance(value, date) and not re.match(r"\d{4}-\d\d-\d\d", str(value)):
        raise ValueError("begin with the date, written as in 2024-05-17")
    return value


Zone = Annotated[str, AfterValidator(_zone)]
_Texts = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


def _field(description: str) -> Any:
    return Field(None, description=description)


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _filled_in(cls, entries: Any) -> Any:
        if not isinstance(entries, Mapping):
            return entries
        for name in entries:
            if str(name).lower() not in cls.model_fields:
                raise ValueError(str(unknown("entry", str(name), cls.model_fields)).rstrip("."))
        return {str(name).lower(): value for name, value in entries.items() if value not in (None, "", [], {})}


class Subject(_Section):
    subject_id: str | None = _field("The animal's name or number, without a slash")
    species: str | None = _field("Its Latin name, as in Rattus norvegicus or Mus musculus")
    sex: Annotated[str, AfterValidator(_sex)] | None = _field("M, F, U (unknown) or O (other)")
    age: Annotated[str, AfterValidator(_age)] | None = _field("As in 90 days, P90D or P3M/P6M; or give date_of_birth")
    date_of_birth: Annotated[date, BeforeValidator(_written_date)] | None = _field("As in 2024-01-31")
    strain: str | None = _field("As in Long-Evans")
    genotype: str | None = _field("As in wild type")
    weight: Annotated[str, AfterValidator(_weight)] | None = _field("As in 350 g")
    description: str | None = _field("Anything else about the animal")


class MetadataFile(_Section):
    timezone: Zone | None = _field("Where it was recorded, as in Europe/London")
    session_start: Annotated[datetime, BeforeValidator(_written_date)] | None = _field(
        "As in 2024-05-17T14:30; only if the files lack it, or have it wrong"
    )
    description: str | None = _field("What happened in this session")
    experiment_description: str | None = _field("What the study is about")
    experimenter: _Texts | None = _field('As in "Family, Given", or a list of such names')
    lab: str | None = _field("The lab's name")
    institution: str | None = _field("Its university or institute")
    keywords: _Texts | None = _field("A list, as in [hippocampus, place cells]")
    related_publications: _Texts | None = _field('A list of DOIs, each beginning with "doi:"')
    notes: str | None = _field("Anything else about the session")
    subject: Subject | None = _field("DANDI needs subject_id, species, sex, and age or date_of_birth")
    regions: dict[str, str] | None = _field('By tetrode, shank, channel or unit, as in {t1: CA1, eeg: CA3}; "*" is all')


def template() -> str:
    lines = ["# Metadata of a session, for 'spikeloom convert --metadata FILE'. Leave empty what you do not know."]
    for name, field in MetadataFile.model_fields.items():
        lines += ["", f"# {field.description}", f"{name}:"]
        for inner, about in Subject.model_fields.items() if name == "subject" else ():
            lines += [f"  # {about.description}", f"  {inner}:"]
    return "\n".join(lines) + "\n"


def load_metadata(given: Path | Mapping[str, Any] | None) -> MetadataFile:
    from spikeloom.files.mappings import read_mapping

    entries = read_mapping(given, "metadata", as_text=True) if isinstance(given, Path) else given or {}
    try:
        return MetadataFile.model_validate(entries)
    except ValidationError as error:
        faults = [
            ": ".join(filter(None, (".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, "))))
            for fault in error.errors()
        ]
        raise UsageError(f"In {given if isinstance(given, Path) else 'the metadata'}: {'; '.join(faults)}.") from None


def with_metadata(own: Metadata, given: MetadataFile, context: ReadContext) -> Metadata:
    study = given.model_dump(
        exclude_none=True, exclude={"timezone", "session_start", "description", "subject", "regions"}
    )
    subject = {**own.subject, **(given.subject.model_dump(mode="json", exclude_none=True) if given.subject else {})}
    if given.subject and subject:
        _check_subject(subject, own.start_time, context)
    return replace(
        own,
        description=given.description or own.description,
        experimenter="; ".join(given.experimenter or ()) or own.experimenter,
        subject=subject,
        study={**own.study, **study},
    )


def _check_subject(subject: Mapping[str, str], start: datetime | None, context: ReadContext) -> None:
    lacking = [name for name in ("subject_id", "species", "sex") if name not in subject]
    lacking += [] if {"age", "date_of_birth"} & subject.keys() else ["age or date_of_birth"]
    if lacking:
        context.warn(f"The subject has no {listed(lacking)}. DANDI needs that; add it to the metadata.")
    if "/" in subject.get("subject_id", ""):
        context.warn("DANDI takes no subject_id with a slash. Change it in the metadata.")
    if "species" in subject and not re.fullmatch(r"[A-Z][a-z]+ [a-z]+|http.*NCBITaxon_\d+", subject["species"]):
        context.warn(f"DANDI needs the species by its Latin name, as in Mus musculus, not {subject['species']!r}.")
    if start and subject.get("date_of_birth", "") > start.date().isoformat():
        context.warn(f"The subject's date of birth is after the session, on {start.date()}. Check both.")
