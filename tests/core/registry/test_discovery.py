import json
import os
import subprocess
import sys

import pytest

import spikeloom
from helpers import cli, process
from spikeloom import Field, Params, Result

GOOD = '''
import spikeloom
print("noise on import")

@spikeloom.analysis("{name}", version=1, rows="session", columns={{"answer": "It"}})
def answer(recording: "NotImported", params: "spikeloom.Params", context):
    """Answers."""
    return spikeloom.Result([{{"answer": 42}}])

@spikeloom.hookimpl
def spikeloom_analyses():
    yield answer
'''


@pytest.mark.slow
def test_installed_packages_are_found_and_broken_ones_break_nothing_else(tmp_path, nwb):
    packages = {
        "good": ("good", GOOD.format(name="answer")),
        "a_thief": ("thief", GOOD.format(name="rate-map")),
        "an_impostor": ("spatial", GOOD.format(name="other")),
        "raises": ("raises", "import no_such_module"),
        "exits": ("exits", "raise SystemExit(4)"),
        "empty": ("empty", ""),
        "misfit": ("misfit", "import spikeloom\n@spikeloom.hookimpl\ndef spikeloom_readers(): return [1]"),
        "badhook": ("badhook", "import spikeloom\n@spikeloom.hookimpl\ndef spikeloom_readers(what): return []"),
    }
    for package, (entry, source) in packages.items():
        (tmp_path / f"{package}.py").write_text(source)
        info = tmp_path / f"{package}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {package}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[spikeloom]\n{entry} = {package}\n")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}

    out, err = process("plugins", "list", "--json", env=environment).communicate()
    offered = {plugin["name"]: [item["name"] for item in plugin["analyses"]] for plugin in json.loads(out)["plugins"]}
    assert (offered["good"], offered["thief"], "rate-map" in offered["spatial"]) == (["answer"], [], True)
    warnings = [line for line in err.splitlines() if line.startswith("Warning")]
    assert [sum(f"package {package} " in line for line in warnings) for package in packages] == [0] + [1] * 7

    running = process("run", nwb, "answer", "rate-map", env=environment)
    assert (running.communicate()[0], running.returncode) == ("", 0)
    stored = spikeloom.open(nwb).result("answer")  # here the plugin is not installed
    assert stored.table["answer"].tolist() == [42]
    assert stored.provenance.packages["good"] == "1.2"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [
        (["--help"], {"numpy", "pydantic", "pluggy", "rich", "h5py"}),
        (["plugins", "list"], {"numba", "matplotlib", "scipy", "pynwb", "pandas", "h5py"}),
        (["plugins", "show", "rate-map"], {"numba", "matplotlib", "scipy", "pynwb", "pandas", "h5py"}),
    ],
)
def test_heavy_imports_wait_until_they_are_needed(arguments, heavy):
    command = [sys.executable, "-X", "importtime", "-m", "spikeloom", *arguments]
    trace = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in trace.splitlines()}
    assert "click" in imported
    assert not imported & heavy


class Undescribed(Params):
    width: float = 1


class Reserved(Params):
    seed: int = Field(1, description="Collides with the option")


@pytest.mark.parametrize(
    ("changes", "params", "words"),
    [
        ({"name": "Has Space"}, Params, "lower-case"),
        ({"needs": ["luck"]}, Params, "needs can only"),
        ({"columns": {"name": "Taken by NWB"}}, Params, "cannot name a column"),
        ({"columns": {"size": ""}}, Params, "needs a description"),
        ({"tables": {"provenance": {}}}, Params, "cannot name a table"),
        ({"version": 0}, Params, "version"),
        ({}, Undescribed, "'width' needs Field"),
        ({}, Reserved, "no parameter can be named"),
        ({}, dict, "annotate 'params'"),
    ],
)
def test_a_faulty_declaration_is_explained_at_once(changes, params, words):
    def function(recording, params: params, context):
        """Does nothing."""
        return Result()

    with pytest.raises(TypeError, match=words):
        spikeloom.analysis(**{"name": "fine", "version": 1, **changes})(function)


def test_show_derives_everything_from_the_declaration(strangers):
    shown = cli("plugins", "show", "count").stdout
    for words in ("Counts spikes.", "scale=1", "Factor on the count [number (> 0)]", "Scaled count", "One bar."):
        assert words in shown
    assert "cm_per_pixel=none" in cli("plugins", "show", "axona").stdout
    assert "everything" in cli("plugins", "show", "strangers").stdout
    assert "Did you mean 'rate-map'" in cli("plugins", "show", "ratemap", status=2).stderr
