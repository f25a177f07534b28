"""Random tables in random dialects read back as they were written, before and after `table`."""

import io
import random

import numpy as np
import pytest

import rodeprop as rp
from rodeprop._files.read import source

ENCODINGS = {
    "utf-8": "Измерение µ", "utf-8-sig": "Größe", "utf-16": "θ scan", "utf-16-be": "Run",
    "cp1251": "Результаты измерения", "cp1252": "Größe",
}  # fmt: skip
NAMES = ["x", "V", "theta", "mass", "T2", "p_in"]
UNITS = ["V", "mm", "°C", "kg", "m/s", "Hz"]
WORDS = ["ok", "run 2", "a,b", "c;d", 'say "hi"', "007", "two\nlines", ""]


def random_table(rng):
    """Return a file's bytes, its columns of numbers, and its column of text."""
    encoding = rng.choice(list(ENCODINGS))
    separator, decimal = rng.choice(",;\t "), rng.choice(".,")
    minus = rng.choice("-−") if encoding.startswith("utf") else "-"
    quote_all, count = rng.random() < 0.2, rng.choice([2, 3, 8, 40])
    names = rng.sample(NAMES, rng.randint(2, 4))
    texts = {}
    for name in names:
        code, scale = rng.choice([".1f", ".2f", ".4f", ".0f", ".5e"]), 10 ** rng.randint(0, 4)
        texts[name] = [format(rng.uniform(-1, 3) * scale, code) for _ in range(count)]
    numbers = {name: list(map(float, cells)) for name, cells in texts.items()}
    columns = {
        name: [cell.replace(".", decimal).replace("-", minus) for cell in cells]
        for name, cells in texts.items()
    }
    words = [word for word in WORDS if separator != " " or "\n" not in word]
    if rng.random() < 0.5:
        columns["note"] = [rng.choice(words) for _ in range(count)]
    if rng.random() < 0.3:
        columns["when"] = [f"2024-05-01T10:{i:02}:00" for i in range(count)]
    order = rng.sample(list(columns), len(columns))
    units = {name: rng.choice(UNITS) for name in names}
    style = rng.choice(["{}", "{} ({})", "{} [{}]", "{}/{}", "row"])
    spell = rng.choice([str, str.upper, str.lower])
    in_name = "{}" if style == "row" else style
    rows = [[in_name.format(spell(n), units[n]) if n in units else n for n in order]]
    if style == "row":
        rows.append([f"[{units.get(name, '-')}]" for name in order])
    above_rows = len(rows)
    rows += zip(*(columns[name] for name in order), strict=True)

    def written(cell):
        needs_quotes = any(mark in cell for mark in (separator, '"', "\n"))
        bare_gap = separator == " " and not cell
        return (
            '"' + cell.replace('"', '""') + '"' if quote_all or needs_quotes or bare_gap else cell
        )

    width = rng.choice([0, 22]) if separator == " " else 0
    lead = separator + " " * (separator in ",;" and rng.random() < 0.2)
    trail = separator * (rng.random() < 0.2)
    lines = [lead.join(written(cell).rjust(width) for cell in row) + trail for row in rows]
    for _ in range(rng.randint(0, 2)):
        lines.insert(rng.randint(above_rows, len(lines)), rng.choice(["", "# paused, 5 min"]))
    titles = [ENCODINGS[encoding], f"Gain{separator}25", "", "# v1.2", "Date: 2024-05-01"]
    lines = rng.sample(titles, rng.randint(0, 5)) + lines + rng.choice([[], ["[END]"], ["", ""]])
    if separator != " " and rng.random() < 0.1:
        lines.insert(0, f"sep={separator}")
    end = rng.choice(["\n", "\r\n", "\r"])
    return (end.join(lines) + rng.choice([end, ""])).encode(encoding), numbers, columns.get("note")


@pytest.mark.parametrize("seed", range(10))
def test_round_trip(seed, tmp_path, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(source, "CHUNK", 1 << 19 if seed % 2 else 256)
    for _ in range(30):
        content, numbers, notes = random_table(rng)
        a, b = list(numbers)[:2]
        rp.propagate_table(
            f"out = {a} - {b}",
            io.BytesIO(content),
            tmp_path / "out",
            uncertainties={a: 0.75, b: 1},
            method="rules",
        )
        for table in (rp.read_table(io.BytesIO(content)), rp.read_table(tmp_path / "out")):
            assert {name: table[name].tolist() for name in numbers} == numbers, content
            assert notes is None or table.text("note") == notes, content
        np.testing.assert_array_equal(table["out"], np.subtract(numbers[a], numbers[b]))
        assert set(table["u_out"]) == {1.25}
