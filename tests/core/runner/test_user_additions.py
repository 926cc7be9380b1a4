"""Metadata, side tables and channel options, which every format takes."""

import numpy as np
import openpyxl
import pynwb
import pytest
from nwbinspector import Importance, inspect_nwbfile, load_config

import spikeloom
from helpers import checksum, cli
from spikeloom.importing.sources import find_reader, read_session
from spikeloom.registry.discovery import installed

FILLED = {
    "timezone:": "Europe/Oslo",
    "experimenter:": "Family, Given",
    "lab:": "No",
    "keywords:": "[hippocampus, place cells]",
    "regions:": '{1: CA1, t3c1: CA3, "*": cortex}',
    "  subject_id:": "1.10",
    "  species:": "Rattus norvegicus",
    "  sex:": "male",
    "  age:": "12 weeks",
    "  date_of_birth:": "1999-12-31",
    "  weight:": "350g",
}


def read(source, tmp_path, **tables):
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    options = {name: tmp_path / f"{name}.csv" for name in tables}
    return read_session(source, find_reader(source, None, installed()), {"timezone": "UTC", **options})


@pytest.mark.slow
def test_a_filled_template_satisfies_dandi(raw, tmp_path):
    cli("metadata", "-o", path := tmp_path / "m.yaml")
    cli("convert", raw, "-o", tmp_path / "blank.nwb", "--metadata", path)
    path.write_text("\n".join(f"{line} {FILLED.get(line, '')}" for line in path.read_text().splitlines()))
    assert "new file" in cli("metadata", "-o", path, status=2).output
    out = tmp_path / "a.nwb"
    assert "Warning" not in cli("convert", raw, "-o", out, "--metadata", path).output

    with pynwb.NWBHDF5IO(tmp_path / "blank.nwb") as io:
        assert (io.read().subject, io.read().lab) == (None, None)
    with pynwb.NWBHDF5IO(out) as io:
        nwb = io.read()
        subject = nwb.subject
        assert (subject.subject_id, subject.sex, subject.age, subject.weight) == ("1.10", "M", "P12W", "350 g")
        assert (nwb.lab, nwb.experimenter, len(nwb.keywords)) == ("No", ("Family, Given",), 2)
        assert nwb.session_start_time.utcoffset().total_seconds() in (3600, 7200)
        assert set(nwb.electrodes["location"][:]) == {"CA1", "cortex"}
    assert [unit.region for unit in spikeloom.open(out).units] == ["CA1", "CA1", "CA3"]
    found = inspect_nwbfile(out, config=load_config("dandi"), importance_threshold=Importance.CRITICAL)
    assert [message.message for message in found] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("subject: {specis: Mus musculus}", "Did you mean 'species'"),
        ("subject: {age: 90}", "subject.age: give it as in 90 days"),
        ("subject: {date_of_birth: 20240131}", "2024-05-17"),
        ("timezone: Oslo", "not a time zone"),
        ("lab: !!python/object/apply:os.getcwd []", "not valid YAML"),
    ],
)
def test_faulty_metadata_is_refused(raw, tmp_path, text, message):
    (tmp_path / "m.yaml").write_text(text)
    output = cli("convert", raw, "-o", tmp_path / "a.nwb", "--metadata", tmp_path / "m.yaml", status=2).output
    assert message in output and "m.yaml" in output


def test_what_dandi_would_miss_is_named(raw, tmp_path):
    path = spikeloom.convert(raw, tmp_path / "a.nwb", timezone="UTC", metadata={"subject": {"species": "rat"}})
    lacking, species = spikeloom.open(path).warnings
    assert "subject_id, sex, age or date_of_birth" in lacking and "Latin" in species


@pytest.mark.slow
def test_tables_join_a_raw_session_and_survive_the_file(raw, tmp_path):
    book = openpyxl.Workbook()
    for name, rows in {
        "Trials": [["Start (ms)", "End (ms)", "type", "code"], [20000, 30000, "left", 2], [5000, 9000, "007", 1]],
        "Epochs": [["name", "start_s", "stop_s"], ["run", 0, 10], ["rest", 10, 20], ["run", 20, 30]],
        "Marks": [["name", "time_s", "force"], ["tone", 3.5, 0.5], ["shock", 4, None], ["tone", 1, 1.5]],
        "Regions": [["tetrode", "region"], [1, "CA1"], ["TT03", "PFC"], [9, "CA3"]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "log.xlsx")
    options = {"trials": path, "epochs": path, "events": f"{path}#Marks", "regions": path, "timezone": "UTC"}
    recording = spikeloom.open(out := spikeloom.convert(raw, tmp_path / "a.nwb", **options))
    trials = recording.trials
    assert (trials.starts_s.tolist(), trials.stops_s.tolist()) == ([5, 20], [9, 30])
    assert (trials.columns["type"].tolist(), trials.columns["code"].tolist()) == (["007", "left"], [1, 2])
    assert list(recording.epochs["run"]) == [(0, 10), (20, 30)]
    assert recording.events["tone"].columns["force"].tolist() == [1.5, 0.5]
    assert [unit.region for unit in recording.units] == ["CA1", "CA1", "PFC"]
    assert [warning[:24] for warning in recording.warnings] == ["Regions are given for 9,"]
    assert pynwb.validate(path=str(out)) == []

    before = checksum(spikeloom.convert(raw, out, **options))
    book["Trials"]["A2"] = 21000
    book.save(path)
    with pytest.raises(spikeloom.SpikeloomError, match="--force"):
        spikeloom.convert(raw, out, **options)
    assert checksum(out) == before


def test_trials_before_the_first_spike_stay_whole_but_wrong_units_stretch_nothing(tmp_path):
    (spikes := tmp_path / "s.csv").write_text("unit,time_s\n" + "".join(f"a,{n / 10 + 0.35}\n" for n in range(90)))
    right = read(spikes, tmp_path, trials="start_s,stop_s\n0,5\n5,10").recording.select()
    assert (len(right.trials), list(right.units[0].support)) == (2, [(0, 10)])
    wrong = read(spikes, tmp_path, trials="start_s,stop_s\n0,5000\n5000,10000")
    assert wrong.recording.support.duration_s < 10
    assert any("1 of the 2 trials lie far outside" in warning for warning in wrong.warnings)


@pytest.mark.parametrize(
    ("heading", "scales", "doubt"),
    [
        ("time_s,x_cm,y_cm,heading_deg", (1, 1, 1), ""),
        ("Time (ms),X (m),Y (m),heading_rad", (1000, 0.01, np.pi / 180), ""),
        ("time_s,x_cm,y_cm,heading_deg", (1000, 1, 1), "may be milliseconds"),
        ("time_s,x_cm,y_cm,heading_deg", (1, 0.01, 1), "unit of the positions"),
        ("time_s,x_cm,y_cm,heading_deg", (1, 1, np.pi / 180), "radians"),
        ("time,x,y,heading", (1, 1, 1), "unscaled"),
    ],
)
def test_a_position_table_is_read_in_its_units_or_doubted(raw, simulated, tmp_path, heading, scales, doubt):
    animal = simulated.animal
    columns = np.c_[animal.times_s, animal.x_cm, animal.y_cm, animal.heading_deg % 360] * np.repeat(scales, [1, 2, 1])
    session = read(raw, tmp_path, position="\n".join([heading, *(",".join(map(str, row)) for row in columns.tolist())]))
    if doubt:
        assert any(doubt in warning for warning in session.warnings)
    else:
        assert session.warnings == []
        np.testing.assert_allclose(session.recording.tracking.y_cm, animal.y_cm, atol=2)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"trials": "start_s,stop_s\n1,2\n5,4"}, r"trials.csv, line 3: The stop, 4 s"),
        ({"regions": "unit,region\nt1c1,CA1\nt1c1,CA3"}, r"regions.csv, line 3: .* both CA1 and CA3"),
        ({"position": "time_s,x_cm,y_cm\n1,2,3"}, r"position.csv: Tracking needs at least two frames"),
        ({"position": "time_s,x_cm,y_cm"}, r"position.csv: Tracking needs at least two frames"),
        ({"position": "time_s,x_cm,y\n1,2,3\n2,3,4"}, r"position.csv must have an x and a y"),
    ],
)
def test_a_faulty_side_table_is_named(raw, tmp_path, tables, message):
    with pytest.raises(spikeloom.SpikeloomError, match=message):
        read(raw, tmp_path, **tables)


def test_channels_are_left_out_and_renamed(tmp_path):
    samples = np.arange(30).reshape(10, 3)
    np.savez(source := tmp_path / "a.npz", v=samples)
    options = {"lfp": "v", "lfp_rate_hz": 10, "lfp_unit": "V", "exclude_channels": "*2", "rename_channels": "lfp3:CA1"}
    (signal,) = spikeloom.open(spikeloom.convert(source, tmp_path / "a.nwb", **options)).signals
    assert [channel.name for channel in signal.channels] == ["lfp1", "CA1"]
    assert signal.read("CA1", signal.segments[0]).tolist() == samples[:, 2].tolist()
    with pytest.raises(spikeloom.UsageError, match="no continuous channel 'eye'"):
        spikeloom.convert(source, tmp_path / "b.nwb", **{**options, "exclude_channels": ["eye"]})


def test_the_axes_take_their_own_scales_and_y_can_be_flipped(raw, tmp_path):
    plain = spikeloom.open(spikeloom.convert(raw, tmp_path / "a.nwb", cm_per_pixel=0.2)).tracking
    cli("convert", raw, "-o", tmp_path / "b.nwb", "--set", "cm_per_pixel=0.2,0.1", "--set", "y_down=false")
    assert "decimal point" in cli("info", raw, "--set", "cm_per_pixel=1,5", status=2).output
    other = spikeloom.open(tmp_path / "b.nwb").tracking
    both = plain.tracked & other.tracked
    assert np.polyfit(plain.x_cm[both], other.x_cm[both], 1)[0] == pytest.approx(1, abs=0.01)
    assert np.polyfit(plain.y_cm[both], other.y_cm[both], 1)[0] == pytest.approx(-0.5, abs=0.01)
