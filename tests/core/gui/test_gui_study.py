import shutil

import pandas as pd
import pytest

pytest.importorskip("PySide6.QtTest", reason="Qt cannot load", exc_type=ImportError)

from gui_user import click

from spikeloom.simulate.axona import write_axona


@pytest.mark.slow
def test_a_study_is_checked_run_and_browsed(user, simulated, nwb, tmp_path, in_process):
    for day in ("monday", "tuesday"):
        write_axona(simulated, tmp_path / "week", day)
    listed = tmp_path / "study.csv"
    listed.write_text("session,group\nweek,control\nwednesday,lesion\n")
    user.drop(listed)
    page = user.tabs.study
    user.tick("count", "census")
    user.set("count", "scale", "2")
    user.window.choices.options["jobs"] = "1"
    click(page.check)
    user.wait()
    assert user.banner == "1 of 2 rows have faults."
    assert list(page.sessions.sheet["status"].values) == ["checked", "checked", "has faults"]
    assert "wednesday" in page.sessions.sheet["faults"].text(2)

    (page.folder / "sessions" / "dropped").mkdir(parents=True)
    shutil.copy(nwb, page.folder / "sessions" / "dropped")
    user.run()
    assert list(page.sessions.sheet["status"].values) == ["done", "done", "has faults"]
    table = page.units.sheet
    assert list(table["group"].values) == 6 * ["control"]
    assert list(table["count"].numbers) == list(2 * table["total_spikes"].numbers)
    assert list(pd.read_csv(page.folder / "census.csv")["n_units"]) == [3, 3]
    user.accept("Open it")
    assert [stored.title for stored in user.tabs.contents.results] == ["Census"]

    page.units.activated.emit(4)
    user.wait()
    units = user.tabs.units
    assert (user.tabs.contents.path.name, units.title.text()) == ("tuesday.nwb", "t1c2")
    assert user.tabs.currentWidget() is units and user.tabs.isTabVisible(user.tabs.indexOf(page))
    assert user.panel.analyses.note_on("census") == "needs a study"


def test_a_folder_of_sessions_is_a_study(user, simulated, tmp_path):
    for trial in ("a", "b"):
        write_axona(simulated, tmp_path / "day", trial)
    user.drop(tmp_path / "day")
    assert list(user.tabs.study.sessions.sheet["status"].values) == ["not run", "not run"]
    user.tabs.study.sessions.activated.emit(1)
    user.wait()
    assert user.tabs.importing.raw.name == "b"
