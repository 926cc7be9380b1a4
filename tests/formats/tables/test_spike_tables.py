import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import spikeloom
from helpers import cli
from spikeloom.importing.sources import find_reader, read_session
from spikeloom.registry.discovery import installed

CLEAN = "unit,time_s\nt1c1,0.5\nzé,0.625\nt1c1,0.75\nt1c10,1234.125\nt1c2,1234.5\n"
TRAINS = {"t1c1": [0.5, 0.75], "t1c2": [1234.5], "t1c10": [1234.125], "zé": [0.625]}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [["unit", "time_s"], *([name, time] for name, times in TRAINS.items() for time in times)]


def read(path, content=None, **options):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_session(path, find_reader(path, None, installed()), {"session_start": "2024-01-01T00:00Z", **options})


def trains(session):
    return {unit.name: unit.times_s.tolist() for unit in session.recording.units}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        EUROPEAN,
        EUROPEAN.replace("1234", "1.234").encode("cp1252"),
        EUROPEAN.replace("1234", "1\u00a0234"),
        "sep=;\r\n" + EUROPEAN.replace("\n", ";;\r\n"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("é", "e\u0301") + "Total,2470.5\n",
        CLEAN.replace(",", "\t").encode("utf-16"),
        EUROPEAN.replace(";", "\t").encode("utf-16-le"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , ").replace("\n", "\r"),
        "Spikes of rat 7, day 2\n\n" + CLEAN.replace("\n", "\n,\n\n") + "# exported by hand\n",
        CLEAN.replace("unit,time_s", "UNIT,Time (s)"),
        CLEAN.replace("zé", "unit,time_s\nzé"),
        "".join(f'"{line.replace(";", chr(34) + "," + chr(34))}"\n' for line in EUROPEAN.splitlines()),
        "".join(f"{number or ''},{line}\n" for number, line in enumerate(CLEAN.splitlines())),
        "time_ms,unit\n500,t1c1\n625,zé\n750,t1c1\n1234125,t1c10\n1.2345e6,t1c2",
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    session = read(tmp_path / "Spikes.CSV", content)
    assert list(trains(session).items()) == list(TRAINS.items())
    assert session.warnings == []


def test_workbooks_read_alike_and_the_sheet_is_found(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("data")
    for row in [["A title"], [], *ROWS[:3], [], *ROWS[3:]]:
        sheet.append([None, *row])
    book.save(tmp_path / "a.xlsx")
    old = xlwt.Workbook()
    page = old.add_sheet("data")
    for number, row in enumerate(ROWS):
        for column, value in enumerate(row):
            page.write(number, column, value)
    old.save(tmp_path / "a.xls")
    assert trains(read(tmp_path / "a.xlsx")) == trains(read(tmp_path / "a.xls")) == TRAINS

    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(spikeloom.SpikeloomError, match="sheets data, data Copy"):
        read(tmp_path / "a.xlsx")
    assert trains(read(tmp_path / "a.xlsx", sheet="data")) == TRAINS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "It is empty"),
        ("unit,time_s\n", "no spikes"),
        ("neurone,when\na,0.5\n", "headings with unit and time_s. It has 'neurone', 'when'"),
        ("unit,time_s\na,0,5\n", "line 2: 3 cells.*semicolons"),
        ("unit,time_s\na,0.5\n\na,soon\n", "line 4: 'soon' in time_s is not a number"),
        ("unit,time_s\na,0.5\na,\n", "line 3: time_s is empty"),
        ("unit,time_s\na,0.5\na,inf\n", "line 3: time_s is inf"),
        ("unit,time_s\n,0.5\n", "line 2: unit is empty"),
        ("unit;time_s\na;0,5\na;0.7\n", "line 3: .*another decimal mark"),
        ('unit,time_s\na,"1,234"\n', "line 2: .*decimal mark or a thousands separator"),
        ('unit,time_s,note\na,0.5,"5 inch\na,0.7,x\na,0.9,y\n', "quotation mark"),
        ("unit,time_s,Time_S\na,1.5,2\n", "twice"),
        ("unit,time_s,region\na,0.5,CA1\na,0.7,CA3\n", "line 3: The unit a changes its region"),
        ("unit,sample\na,5\n", "sampling_rate_hz"),
        (b"PK\x03\x04 and no more", "no Excel workbook"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(spikeloom.SpikeloomError, match=rf"a\.csv.*{message}"):
        read(tmp_path / "a.csv", content)


def test_names_keep_their_spelling_and_tetrodes_make_them(tmp_path):
    names = trains(read(tmp_path / "a.csv", "unit,time_s\n007,.1\nNA,.2\n3.10,.3\n3.1,.4\n'=1+1,.5"))
    assert set(names) == {"007", "3.1", "3.10", "=1+1", "NA"}
    units = read(tmp_path / "a.csv", "tetrode,cluster,time_s,region\n1.0,2.0,.1,CA1\n3.0,2.0,.2,PFC").recording.units
    assert [(unit.name, unit.group, unit.region) for unit in units] == [("t1c2", "t1", "CA1"), ("t3c2", "t3", "PFC")]


@pytest.mark.parametrize(("per_second", "digits"), [(1000, 3), (1000, 0), (30000, 0), (1e6, 0)])
@pytest.mark.parametrize("rate_hz", [0.5, 5, 50])
def test_milliseconds_and_samples_draw_a_warning(tmp_path, per_second, digits, rate_hz):
    times_s = np.cumsum(0.002 + np.random.default_rng(0).exponential(1 / rate_hz, 200))
    content = "unit,time_s\n" + "".join(f"a,{time * per_second:.{digits}f}\n" for time in times_s)
    (warning,) = read(tmp_path / "a.csv", content).warnings
    assert "milliseconds or samples" in warning and "time_unit" in warning
    corrected = read(tmp_path / "a.csv", time_unit="samples", sampling_rate_hz=per_second)
    assert corrected.warnings == []
    np.testing.assert_allclose(trains(corrected)["a"], times_s, atol=1e-3)


@given(
    st.dictionaries(
        st.text("abcXY_é;,\"' 019", min_size=1, max_size=5).map(lambda name: f"u{name}u"),
        st.lists(st.floats(-1e4, 1e4), min_size=1, max_size=5).map(sorted),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([",.", ";,", "\t,", "\t.", ";."]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_table_comes_back(tmp_path_factory, planted, marks, encoding):
    lines = [f"unit{marks[0]}time_s"] + [
        '"{}"{}{}'.format(name.replace('"', '""'), marks[0], repr(time).replace(".", marks[1]))
        for name, times in planted.items()
        for time in times
    ]
    assert trains(read(tmp_path_factory.mktemp("table") / "a.csv", "\n".join(lines).encode(encoding))) == planted


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_damage_gives_a_recording_or_a_clear_error(tmp_path, suffix):
    path, rng = tmp_path / f"a{suffix}", np.random.default_rng(0)
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.save(path)
    whole = path.read_bytes() if suffix == ".xlsx" else CLEAN.encode()
    refused = 0
    for attempt in range(150):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(len(whole), size=3)] = rng.integers(256, size=3)
        try:
            read(path, damaged.tobytes() if attempt % 3 else whole[: rng.integers(len(whole))])
        except spikeloom.SpikeloomError as error:
            assert path.name in str(error) and "fault in the reader" not in str(error)
            refused += 1
    assert 0 < refused < 150


def test_a_table_with_position_is_analysed(simulated, tmp_path):
    animal, tetrode = simulated.animal, simulated.tetrodes[1]
    spikes = np.column_stack([tetrode.clusters, tetrode.times_s])
    np.savetxt(tmp_path / "spikes.csv", spikes, "%d,%.6f", header="unit,time_s", comments="")
    frames = [f"{time},{x},{y}" for time, x, y in zip(animal.times_s, animal.x_cm, animal.y_cm, strict=True)]
    frames[500:600] = [f"{time},," for time in animal.times_s[500:600]]
    (tmp_path / "pos.csv").write_text("\n".join(["time_s,x_cm,y_cm", *frames]))
    cli("convert", tmp_path, "-o", tmp_path / "a.nwb", "--set", f"position={tmp_path / 'pos.csv'}")
    recording = spikeloom.open(tmp_path / "a.nwb")
    lost_s = animal.times_s[600] - animal.times_s[500]
    assert recording.tracking.support.duration_s == pytest.approx(60 - lost_s, abs=0.05)
    assert recording.support.duration_s == pytest.approx(60, abs=0.05)
    table = spikeloom.run(recording, "rate-map").table.set_index("unit")
    assert table.loc["1", "information_bits_per_spike"] > table.loc["2", "information_bits_per_spike"]


IN_MS = "t1c1,500\nzé,625\nt1c1,750\nt1c10,1234125\nt1c2,1234500\n"


@pytest.mark.parametrize(
    "top",
    ["unit,time\n,ms\n", "Title\nUnit,Time\n\n[id],[msec]\n", "unit,time_ms\n-,(ms)\n", "unit,t\nname,milliseconds\n"],
)
def test_a_row_of_units_under_the_headings_is_used(tmp_path, top):
    assert trains(read(tmp_path / "a.csv", top + IN_MS)) == TRAINS
    repeated = top.removeprefix("Title\n")
    assert trains(read(tmp_path / "a.csv", top + IN_MS.replace("zé", repeated + "zé"))) == TRAINS


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ("unit,time_s\n,ms\n", "line 2: time_s has the unit ms under it"),
        ("unit,time\n,min\n", r"It has 'unit', 'time \(min\)'"),
        ("unit,time\n,samples\n", "sampling_rate_hz"),
    ],
)
def test_a_unit_under_a_heading_is_never_passed_over(tmp_path, top, message):
    with pytest.raises(spikeloom.SpikeloomError, match=message):
        read(tmp_path / "a.csv", top + IN_MS)


def beside(tmp_path, option, content, suffix=".csv"):
    path = tmp_path / f"run{suffix}"
    if suffix == ".csv":
        path.write_text(content, "utf-8")
    else:
        book = openpyxl.Workbook()
        for line in content.splitlines():
            book.active.append([None, *line.split(";")])
        book.save(path)
    return read(tmp_path / "a.csv", CLEAN, **{option: path})


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(("length", "unit", "scale"), [("px", "pixels", 1), ("mm", "cm", 0.1)])
def test_a_position_takes_its_units_from_their_row(tmp_path, suffix, length, unit, scale):
    content = f"time;x;y;heading\nms;{length};{length};rad\n0;100;200;0\n20;110;200;1,5\n40;120;200;3\n"
    raw = beside(tmp_path, "position", content, suffix).recording.raw_tracking
    assert (raw.unit, raw.times_s.tolist()) == (unit, [0, 0.02, 0.04])
    assert raw.positions[1, 0] == pytest.approx([110 * scale, 200 * scale])
    assert raw.heading_deg == pytest.approx(np.degrees([0, 1.5, 3]))


def test_a_first_row_that_only_looks_like_units_stays(tmp_path):
    (tmp_path / "a.csv").write_text("rat,sex,dose\nA,m,\nB,f,2.5\n")
    assert spikeloom.read_table(tmp_path / "a.csv").texts("sex") == ["m", "f"]


@pytest.mark.parametrize(
    ("content", "suffix", "names"),
    [
        ("run,0.5,10\nrest,10,20\n", ".csv", ["run", "rest"]),
        ("\n0,5;10;open field\n10;20;rest\n", ".csv", ["open field", "rest"]),
        ("run;0.5;10\nrest;10;20\n", ".xlsx", ["run", "rest"]),
        ("1 0.5 10\n2 10 20\n", ".csv", ["1", "2"]),
        ("0.5\t10\n10\t20\n", ".csv", ["run"]),
    ],
)
def test_epochs_and_trials_need_no_headings(tmp_path, content, suffix, names):
    session = beside(tmp_path, "epochs", content, suffix)
    spans = [[(0.5, 10)], [(10, 20)]] if len(names) == 2 else [[(0.5, 10), (10, 20)]]
    assert {name: list(epoch) for name, epoch in session.recording.epochs.items()} == dict(
        zip(names, spans, strict=True)
    )
    assert sum("has no headings" in message and "start_s, stop_s" in message for message in session.warnings) == 1
    assert beside(tmp_path, "trials", content, suffix).recording.trials.starts_s.tolist() == [0.5, 10]


def test_events_positions_and_spikes_need_no_headings(tmp_path):
    assert beside(tmp_path, "events", "1.5\n2.5\n").recording.events["events"].times_s.tolist() == [1.5, 2.5]
    assert beside(tmp_path, "events", "lick;1,5\ntone;2,5\n").recording.events["tone"].times_s.tolist() == [2.5]
    raw = beside(tmp_path, "position", "0,5,6\n0.02,7,8\n0.04,,\n").recording.raw_tracking
    assert (raw.unit, raw.positions[1, 0].tolist(), raw.times_s[-1]) == ("pixels", [7, 8], 0.04)
    session = read(tmp_path / "a.csv", CLEAN.partition("\n")[2])
    assert trains(session) == TRAINS and "has no headings" in session.warnings[0]


@pytest.mark.parametrize(
    ("option", "content"),
    [
        ("epochs", "what,from,to\nrun,0,10\n"),
        ("epochs", "1,5,10\n2,20,30\n"),
        ("trials", "10,5\n20,5\n"),
        ("events", "12,1\n15,2\n"),
        ("events", "when\n1.5\n"),
        ("position", "5,6,0\n7,8,0.02\n4,9,0.04\n"),
    ],
)
def test_columns_that_could_be_read_otherwise_need_their_headings(tmp_path, option, content):
    with pytest.raises(spikeloom.SpikeloomError, match="no row of headings"):
        beside(tmp_path, option, content)


def test_a_sheet_named_for_a_text_draws_a_warning(tmp_path):
    (warning,) = read(tmp_path / "a.csv", CLEAN, sheet="day 2").warnings
    assert "sheet=day 2 has no effect" in warning
