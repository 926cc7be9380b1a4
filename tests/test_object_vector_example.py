"""The manual's worked example, used as a stranger's plugin: from a copy outside the checkout."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from planted_spatial import forager, poisson, recorded, unruly_trains

import spikeloom

EXAMPLE = Path(__file__).parents[1] / "docs/examples/object_vector.py"


def test_it_is_short_and_imports_only_public_names():
    text = EXAMPLE.read_text(encoding="utf-8")
    assert len(text.splitlines()) < 60
    assert {node.module for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom)} == {"spikeloom"}
    assert "._" not in text


@pytest.mark.slow
def test_it_passes_the_conformance_suite(tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    command = [sys.executable, "-m", "spikeloom", "plugins", "check", "object-vector", "--plugin", EXAMPLE.name]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_it_finds_a_planted_cell(tmp_path, monkeypatch, install):
    monkeypatch.setattr("spikeloom.registry.discovery.plugin_files", [])
    spikeloom.load_plugin(shutil.copy(EXAMPLE, tmp_path))
    animal = forager(300)
    away = animal.x_cm - 55 + 1j * (animal.y_cm - 45)
    rate_hz = 0.3 + 15 * np.exp(-0.5 * ((abs(away) - 22) / 5) ** 2 + 6 * (np.cos(np.angle(away) - np.radians(120)) - 1))
    units = {"planted": poisson(animal, rate_hz), "silent": [], **unruly_trains(animal, 5)}
    result = spikeloom.run(recorded(animal, units), "object-vector", object_cm=(55, 45), n_shuffles=99)

    table, rates = result.table.set_index("unit"), result.arrays["rate_hz"]
    assert (table["score"].idxmax(), table["p_value"]["planted"]) == ("planted", 0.01)
    assert (table["p_value"].filter(like="u") > 0.05).sum() >= 4
    assert "No spike" in table["reason"]["silent"]
    distance, direction = np.unravel_index(np.nanargmax(rates.at(unit="planted")), rates.values.shape[1:])
    assert rates.axes["distance_cm"][distance] == pytest.approx(22, abs=4)
    assert rates.axes["direction_deg"][direction] == pytest.approx(120, abs=15)
