from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spikeloom
from helpers import cli
from spikeloom.batch.jobs import Job
from spikeloom.batch.output import State
from spikeloom.registry.discovery import installed
from spikeloom.report.units import requested_analyses, unit_table
from spikeloom.settings.configuration import Settings

BOTH = ("head-direction", "phase-distribution")
HEADING_Z, THETA_Z = "rayleigh_z", "phase-distribution.rayleigh_z"


def session(*, two_leds):
    """Its unit is locked to theta, and ignores head direction."""
    rng, frames_s = np.random.default_rng(0), np.arange(1500) / 50
    path_cm = 30 * np.c_[np.cos(frames_s), np.sin(frames_s)]
    heading_deg = (np.degrees(frames_s) + 90) % 360 if two_leds else None
    theta = 1e-4 * np.cos(2 * np.pi * 8 * np.arange(7500) / 250)
    return spikeloom.Recording(
        units={"a": np.sort(np.arange(8, 232) / 8 + rng.normal(0, 0.005, 224))},
        tracking=spikeloom.RawTracking(frames_s, path_cm, heading_deg=heading_deg),
        signals=[spikeloom.Signal("lfp", theta[:, None], 250.0, channels=[spikeloom.Channel("a", volts_per_step=1.0)])],
    )


@pytest.mark.slow
@pytest.mark.usefixtures("done")
@pytest.mark.parametrize(
    "rows", ['one.nwb,"{0},{1}"\ntwo.nwb,"{0},{1}"', "one.nwb,{1}\ntwo.nwb,{0}"], ids=["skipped", "not asked for"]
)
def test_a_column_of_a_study_holds_one_analysis(tmp_path, rows):
    spikeloom.write(session(two_leds=False), tmp_path / "one.nwb")
    spikeloom.write(session(two_leds=True), tmp_path / "two.nwb")
    (tmp_path / "list.csv").write_text("session,analyses\n" + rows.format(*BOTH))
    cli("batch", tmp_path / "list.csv", "-o", out := tmp_path / "out")
    for table in (pd.read_csv(out / "units.csv"), pd.read_excel(out / "units.xlsx")):
        one, two = (row for _, row in table.iterrows())
        assert np.isnan(one[HEADING_Z]) and one[THETA_Z] > 100
        assert two[HEADING_Z] < 5


@pytest.mark.slow
def test_analyse_names_its_columns_from_the_request(tmp_path):
    spikeloom.write(session(two_leds=False), tmp_path / "one.nwb")
    cli("analyse", tmp_path / "one.nwb", "-o", tmp_path / "out", "--analyses", ",".join(BOTH), "--no-report")
    table = pd.read_csv(tmp_path / "out" / "units.csv")
    assert HEADING_Z not in table and table[THETA_Z][0] > 100


def test_an_analysis_that_did_not_run_keeps_its_columns():
    recording, requested = session(two_leds=True), requested_analyses([Settings(analyses=BOTH[::-1])], installed())
    heading, theta = (spikeloom.run(recording, name) for name in BOTH)
    whole, part = (unit_table(recording, results, requested) for results in ([heading, theta], [theta]))
    pd.testing.assert_frame_equal(whole, unit_table(recording, [heading, theta]))
    assert HEADING_Z not in part and part[THETA_Z][0] == whole[THETA_Z][0] == theta.table["rayleigh_z"][0]


def placed(paths, state=None):
    jobs = [Job(Path("/data", path), "table", Path(path).stem, {}) for path in paths]
    return [job.name for job in (state or State()).place(jobs, Path("/out"))]


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ([f"r{n}/spikes.csv" for n in range(10)], [f"r{n}_spikes" for n in range(10)]),
        (["a/d1/s.csv", "a/d2/s.csv", "b/d1/s.csv", "b/t.csv"], ["a_d1_s", "a_d2_s", "b_d1_s", "t"]),
        (["a/s/s.csv", "b/s/S.csv"], ["a_s", "b_S"]),
        (["a/s.csv", "a/s.csv", "a/s.tsv"], ["s", "s-2", "s-3"]),
    ],
)
def test_sessions_of_one_name_are_all_named_after_their_folders(paths, names):
    assert placed(paths) == names


def test_a_session_keeps_its_name_when_the_list_grows():
    state = State()
    assert placed(["a/s.csv"], state) == ["s"]
    assert placed(["b/s.csv", "a/s.csv"], state) == ["b_s", "s"]
