"""Large texts go through a library's parser, and must read exactly as they do row by row."""

import numpy as np
import pytest

import spikeloom
from spikeloom.files import blocks

RNG = np.random.default_rng(0)
TIMES = np.sort(RNG.uniform(0, 3000, 600)).tolist()
ROWS = [[f"{row % 3:02d}", repr(time), f"{time * 1e-9:.17e}", str(row * 7)] for row, time in enumerate(TIMES)]
HEADINGS = ["unit", "time_s", "small", "whole"]
STYLES = {
    "commas": lambda cells: ",".join(cells),
    "spaces": lambda cells: "  ".join(cells) + " ",
    "padded": lambda cells: " , ".join(cells),
    "european": lambda cells: ";".join(cells).replace(".", ",") + ";;",
    "quoted": lambda cells: ",".join(f'"{cell}"' for cell in cells).replace(".", ","),
    "indexed": lambda cells: "\t".join([cells[-1] if cells[0].isdigit() else "", *cells]),
}
ODD_ROWS = [
    [""],
    ["", "", "", ""],
    ["# a remark"],
    ["#1", "1.5", "2.5", "3"],
    HEADINGS,
    ["\ufeffunit", *HEADINGS[1:]],
    ["short", "1.5"],
    ["a", "1.5", "2.5", "3", "", "", "", "long"],
    ["", "NaN", "nan", ""],
    ["", "1.5", "NA", "n/a"],
    ["a", "soon", "1_0", "True"],
    ["a", "inf", "1e999", "0x10"],
    ["a", "1,234.5", "−1.5", "1'000"],
    ["a", "1.", "+.5", "007"],
    ["a", "1.5", "2.5", "9007199254740993"],
    ["a", "1.5", "2.5", "123456789012345678901234567890"],
    ['"two\nlines"', "1.5", "2.5", "3"],
    ['"stray', "1.5", "2.5", "3"],
    ["é\0", "1.5", "2.5", "3"],
]


def everything(path):
    def outcome(read, *arguments, **keywords):
        try:
            found = read(*arguments, **keywords)
        except spikeloom.SpikeloomError as error:
            return str(error)
        return (found.dtype, found.tobytes()) if isinstance(found, np.ndarray) else found

    if isinstance(table := outcome(spikeloom.read_table, path, "time_s"), str):
        return table
    found = [len(table), *(str(table.error(row, "")) for row in range(0, len(table), 37))]
    for heading in table.headings:
        found += [outcome(table.numbers, heading), outcome(table.numbers, heading, complete=True)]
    return [*found, outcome(table.texts, "unit", complete=True), outcome(table.values, "whole")]


@pytest.fixture
def rows_in_python(monkeypatch):
    """Makes the blocks small, and counts the rows that are read one by one."""
    counts, one_by_one = [], blocks._one_by_one
    monkeypatch.setattr(blocks, "SMALL_CHARACTERS", 1000)
    monkeypatch.setattr(blocks, "_LARGE_CHARACTERS", 9000)
    monkeypatch.setattr(blocks, "_one_by_one", lambda sheet, rows: counts.append(len(rows)) or one_by_one(sheet, rows))
    return counts


@pytest.mark.parametrize("style", STYLES)
def test_regular_rows_do_not_pass_through_python_and_give_the_same_floats(tmp_path, rows_in_python, style):
    (path := tmp_path / "a.csv").write_text("\n\n".join(map(STYLES[style], [HEADINGS, *ROWS, ["Total", "1"]])))
    table = spikeloom.read_table(path, "time_s")
    assert table.numbers("time_s").tolist() == TIMES
    assert table.numbers("small").tolist() == [float(row[2]) for row in ROWS]
    assert table.values("unit").tolist() == [row[0] for row in ROWS]
    assert table.texts("whole") == [row[3] for row in ROWS]
    assert "line 603:" in str(table.error(300, ""))
    assert sum(rows_in_python) < 0.1 * 2 * len(ROWS)


@pytest.mark.parametrize("style", ["commas", "european"])
@pytest.mark.slow
def test_odd_rows_read_as_they_do_one_by_one(tmp_path, rows_in_python, monkeypatch, style):
    for odd in ODD_ROWS:
        rows = [HEADINGS, *ROWS[:60], odd, *ROWS[60:130]]
        (path := tmp_path / "a.csv").write_text("\n".join(map(STYLES[style], rows)), "utf-8")
        found = everything(path)
        with monkeypatch.context() as patch:
            patch.setattr(blocks, "SMALL_CHARACTERS", 10**9)
            assert found == everything(path), odd


def test_remarks_and_repeated_headings_are_skipped_among_text_too(tmp_path, rows_in_python):
    (path := tmp_path / "a.csv").write_text("\n".join(["side,rat", *(["left,#7"] * 900 + ["# note"]) * 2] * 2))
    sides, codes = spikeloom.read_table(path).categories("side")
    assert (sides, len(codes)) == (["left"], 3600)
