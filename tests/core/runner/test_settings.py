import pytest

import spikeloom
from helpers import cli

pytestmark = pytest.mark.usefixtures("strangers")
CONFIGS = {
    "toml": '# µ\nanalyses = ["count"]\nseed = 4\nepoch = "10:20"\n[count]\nscale = 2\nband_hz = [6, 10]\n',
    "yaml": "# µ\nanalyses: [count]\nseed: 4\nepoch: 10:20\ncount:\n  scale: 2\n  band_hz: [6, 10]\n",
    "JSON": '{"analyses": ["count"], "seed": 4,\n"epoch": [10, 20], "count": {"scale": 2, "band_hz": [6, 10]}}',
}


@pytest.mark.parametrize("kind", CONFIGS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_configuration_reads_the_same_however_it_was_saved(nwb, tmp_path, kind, encoding):
    path = tmp_path / f"lab.{kind}"
    path.write_text(CONFIGS[kind], encoding, newline="\r\n")
    cli("run", nwb, "--config", path)
    stored = spikeloom.open(nwb).results["count"]
    assert (stored.seed, stored.epoch) == (4, "10:20")
    assert stored.parameters == {"scale": 2, "band_hz": [6, 10], "crash_on": []}


def test_values_may_be_spelt_loosely(nwb, tmp_path):
    (tmp_path / "a.yaml").write_text("seed:\u00a0010\njobs: 2.0\nlabel: 7\nrate-map: {smooth: Rate}", "utf-8")
    stored = spikeloom.run(nwb, "rate-map", config=tmp_path / "a.yaml").provenance
    assert (stored.seed, stored.label, stored.parameters["smooth"]) == (10, "7", "rate")


def test_the_command_line_beats_the_file(nwb, tmp_path):
    path = tmp_path / "lab.toml"
    path.write_text(CONFIGS["toml"])
    cli("run", nwb, "count", "--config", path, "--seed", 0, "--set", "scale=3", "--set", "count.band_hz=none")
    stored = spikeloom.open(nwb).results["count"]
    assert (stored.seed, stored.parameters["scale"], stored.parameters["band_hz"]) == (0, 3, None)


@pytest.mark.parametrize("text", ["6,10", "[6, 10]", " 6.0 , 1e1 "])
def test_a_list_can_be_typed(nwb, text):
    cli("run", nwb, "count", "--set", f"band_hz={text}")
    assert spikeloom.open(nwb).results["count"].parameters["band_hz"] == [6, 10]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.toml", "[count\n", "line 1"),
        ("a.toml", "scale = 2", "section named after"),
        ("a.toml", "seed = 1.5", "whole number"),
        ("a.toml", "[cuont]\nscale = 2", "Did you mean 'count'"),
        ("a.toml", "[rate-map]\nbins = 2", "no parameter 'bins'"),
        ("a.toml", "[count]\nscale = -2", "greater than 0"),
        ("a.yaml", "count:\n  scale: yes", "valid number"),
        ("a.yaml", "seed: 1\nseed: 2", "given twice"),
        ("a.yaml", "count:\n  scale: 1\n  scale: 2", "given twice"),
        ("a.yaml", "seed: !!python/name:math.pi", "not valid YAML"),
        ("a.json", "[1]", "names with their values"),
        ("a.ini", "", "must end in"),
        pytest.param("a.toml", "#" * 2**21, "larger than 1 MB", id="huge"),
    ],
)
def test_a_faulty_configuration_is_named_with_the_cause(nwb, tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    (line,) = cli("run", nwb, "count", "--config", tmp_path / name, status=2).stderr.splitlines()
    assert name in line
    assert words in line
