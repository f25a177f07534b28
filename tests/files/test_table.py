"""`read_table` on files as instruments and people write them, and on those it must refuse."""

import gzip
import io
import pickle
import re

import numpy as np
import pytest

import rodeprop as rp
from rodeprop._files.read import source

U, T = [1.5, -2.25, 30.0], [20.1, 20.25, 20.4]


def read(content, **options):
    return rp.read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


SETTINGS = "".join(f"Setting {i}\t{'Fast' if i % 5 == 0 else f'{i},5'}\n" for i in range(17))
FILES = {
    "csv": "U,T\n1.5,20.1\n-2.25,20.25\n30,20.4\n",
    "no last line end": "U,T\n1.5,20.1\n-2.25,20.25\n30,20.4",
    "mixed line ends": "U,T\r1.5,20.1\r\n-2.25,20.25\n30,20.4\r",
    "semicolons": "U;T\n1,5;20,1\n−2,25;20,25\n30;20,4\n",
    "tabs": "U\tT\n1,5\t20,1\n-2,25\t20,25\n30\t20,4\n",
    "tabs that align": "U\t\tT\n1.5\t\t20.1\n-2.25\t20.25\n30\t\t20.4\n",
    "spaces": "    U      T\n  1,5   20,1\n-2,25  20,25\n   30   20,4\n",
    "spaces and units": "U (V) T [°C]\n1.5 20.1\n-2.25 20.25\n30 20.4\n",
    "spaces in text": "Sample name   U      T\nrun one       1.5    20.1\n"
    "run two       -2.25  20.25\nthe last run  30     20.4\n",
    "spaces in timestamps": "when U T\n2024-05-01 10:00:00 1.5 20.1\n"
    "2024-05-01 10:00:05 -2.25 20.25\n2024-05-01 10:00:10 30 20.4\n",
    "date and time": "date time U T\n2024-05-01 10:00:00 1.5 20.1\n"
    "2024-05-01 10:00:05 -2.25 20.25\n2024-05-01 10:00:10 30 20.4\n",
    "numpy": "# made by a script\n# U T\n1.5e+00 2.01e+01\n-2.25e+00 2.025e+01\n3e+01 2.04e+01\n",
    "fortran": "U T\n0.15D+01 20.1\n-0.225D+01 20.25\n0.3D+02 20.4\n",
    "sep line": "sep=|\nU|T\n1,5|20,1\n-2,25|20,25\n30|20,4\n",
    "quoted commas": 'U,T\n"1,5","20,1"\n"-2,25","20,25"\n30,"20,4"\n',
    "quoted text": 'note,U,T\n"a, ""b""\nc",1.5,20.1\n5" disk,-2.25,20.25\n"d" ,30,20.4\n',
    "comments": "U,T\n# warm\n1.5,20.1\n\n-2.25,20.25\n  \n% cold\n30,20.4\n,\n,\n",
    "rules": "U     T\n----- -----\n1.5   20.1\n-2.25 20.25\n30    20.4\n===========\n",
    "remarks after spaces": "U T\n1.5 20.1 # warm, 2 min\n-2.25 20.25\n30 20.4\n",
    "a marker and empty rows": "U,T\n1.5,20.1\n-2.25,20.25\n30,20.4\nEND,\n" + ",\n" * 99,
    "markdown": "```\n| U | T |\n|---|---|\n"
    "| 1.5 | 20.1 |\n| -2.25 | 20.25 |\n| 30 | 20.4 |\n```\n",
    "case and padding": " u , t \n1.5, 20.1\n-2.25, 20.25\n30, 20.4\n",
    "units after commas": "U, В;T, °C\n1,5;20,1\n-2,25;20,25\n30;20,4\n",
    "units row": "U,T\nV,K\n1.5,20.1\n-2.25,20.25\n30,20.4\n",
    "units of dashes": "U,T\n-,-\n1.5,20.1\n-2.25,20.25\n30,20.4\n",
    "stray bytes": "U,T（°C）,n\n".encode() + b"1.5,20.1,\xff\n-2.25,20.25,a\0\n30,20.4,b\n",
    "two header rows": "Input,Oven\nU,T\n1.5,20.1\n-2.25,20.25\n30,20.4\n",
    "padded title": "Run 7,,\n,,\nid,U,T\nA,1.5,20.1\nB,-2.25,20.25\nC,30,20.4\nMean,9,20\n",
    "labels under settings": "Gain,5,2\nMode,fast,x\n\nid,U,T\n"
    "A,1.5,20.1\nB,-2.25,20.25\nC,30,20.4\n",
    "mixed labels": "id,U,T\nA1,1.5,20.1\nA2,-2.25,20.25\n007,30,20.4\n",
    "hash labels": "id,U,T\n#1,1.5,20.1\n#2,-2.25,20.25\n#3,30,20.4\n",
    "hash heading": "#,U,T\n1,1.5,20.1\n2,-2.25,20.25\n3,30,20.4\n",
    "pandas index": ",U,T\n0,1.5,20.1\n1,-2.25,20.25\n2,30,20.4\n",
    "remarks on some rows": "U,T,note\n1.5,20.1\n-2.25,20.25,hot\n30,20.4\n",
    "semicolons in text": "U,T,tags\n1.5,20.1,a;1\n-2.25,20.25,b;2\n30,20.4,c;3\n",
    "summary rows": "n,U,T\n1,1.5,20.1\n2,-2.25,20.25\n3,30,20.4\n\nMean,9.75,20.25\nSD,17,0.1\n",
    "end marker": "U,T\n1.5,20.1\n-2.25,20.25\n30,20.4\nEnd of data\n\x1a",
    "five titles": "Lab 3\r\nRun; 12\r\nOperator; AB\r\n2024-05-01\r\nSweep, up\r\n"
    "U      ;T      \r\n[V]    ;[°C]   \r\n1,5;20,1\r\n-2,25;20,25\r\n30;20,4\r\n",
    "hash metadata": "#Sample: x;y\n#Mass/mg: 5,2\n\n##U/µV;T./°C\n1.5;20.1\n-2.25;20.25\n"
    "30;20.4\n".encode("cp1252"),
    "key and value": "Rate,100\nDevice,DMM\n\nTime,U (V),T (°C),\n10:00:01,1.5,20.1,\n"
    "10:00:02,-2.25,20.25,\n10:00:03,30,20.4,\n",
    "rigol": "X,U,T,Start,Increment,\r\nSequence,Volt,Volt,-6.0e-03,1.0e-05\r\n"
    "0,1.5,20.1,\r\n1,-2.25,20.25,\r\n2,30,20.4,\r\n",
    "origin": "U\tT\nV\tK\nsample A\tsample B\n1.5\t20.1\n-2.25\t20.25\n30\t20.4\n",
    "campbell": '"TOA5","Stn","CR1000"\n"TIMESTAMP","RECORD","U","T"\n"TS","RN","Volts","Deg C"\n'
    '"","","Avg","Smp"\n"2024-05-01 10:00:00",0,1.5,20.1\n"2024-05-01 10:01:00",1,-2.25,20.25\n'
    '"2024-05-01 10:02:00",2,30,20.4\n',
    "aligned signs": "U,T\n+ 1.5,+20.1\n- 2.25,+20.25\n+30,+20.4\n",
    "german summary": "Probe;U;T\nA;1,5;20,1\nB;-2,25;20,25\nC;30;20,4\n"
    "Mittelwert;9,75;20,25\nStandardabweichung;17;0,1\n",
    "russian summary": "№;U, В;T, с\n1;1,5;20,1\n2;-2,25;20,25\n3;30;20,4\n"
    "Среднее значение;9,75;20,25\nПогрешность;17;0,1\n".encode("cp1251"),
    "grades": "U,T,grade\n1.5,20.1,good\n-2.25,20.25,poor\n30,20.4,average\n",
    "a mark on each line": '\ufeff"When","U","T"\n\ufeff"2024-05-01 10:00",1.5,20.1\n'
    '\ufeff"2024-05-01 10:01",-2.25,20.25\n\ufeff"2024-05-01 10:02",30,20.4\n',
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_reads_without_options(content):
    table = read(content)
    assert table["U"].tolist() == U
    assert table["T"].tolist() == T


@pytest.mark.parametrize(
    "above",
    ["", "Title\n", SETTINGS, SETTINGS + ">>>Begin<<<\n", SETTINGS + "\n", "Gain\t2,5\n" * 17],
)
@pytest.mark.parametrize("below", ["", ">>>>>End Data<<<<<\n", "[EOF]\n", "Points: 3\n"])
def test_no_header(above, below):
    table = read(f"{above}1,5\t20,1\n-2,25\t20,25\n30\t20,4\n{below}")
    assert table.names == ("c1", "c2")
    assert (table["1"].tolist(), table["c2"].tolist()) == (U, T)


@pytest.mark.parametrize(
    ("encoding", "name", "unit"),
    [
        *[
            (e, "θ", "°")
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ],
        ("cp1251", "Кут", "град"),
        ("cp1251", "Угол", "град"),
        ("cp1251", "U", "В"),
        ("cp1251", "Напруга", "мВ"),
        ("cp1251", "T", "°C"),
        ("cp866", "Температура", "град"),
        ("cp1252", "Länge", "µm"),
        ("cp1252", "a", "Å"),
        ("cp1252", "Température", "°C"),
        ("cp1250", "Długość", "m"),
        ("cp932", "温度測定データ", "K"),
    ],
)
def test_encodings(encoding, name, unit):
    table = read(f"n;{name} ({unit})\r\n1;1,5\r\n2;2,5\r\n".encode(encoding))
    assert (table.names[1], table.unit(name), table[name].tolist()) == (name, unit, [1.5, 2.5])
    assert any("--encoding" in note for note in table.notes) == encoding.startswith("cp")


def test_a_code_page_that_shows_only_late_and_a_quote_across_chunks(monkeypatch):
    monkeypatch.setattr(source, "CHUNK", 64)
    rows = "".join(f'{i};"a\r\nb"\r\n' for i in range(300))
    table = read(f"x;note\r\n{rows}300;Перегрев\r\nEND\r\n".encode("cp1251"))
    assert table["x"].tolist() == list(range(301))
    assert table.text("note")[-2:] == ["a\r\nb", "Перегрев"]
    assert table.lines[-1] == 602


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("x\n1,25\n2\n", {}, [1.25, 2]),
        ("x\n1,250\n0,980\n", {}, [1.25, 0.98]),
        ("x;y\n1,250;0,5\n2,500;1\n", {}, [1.25, 2.5]),
        ("x;y\n1,250;1\n2,500;1\n", {"decimal": "comma"}, [1.25, 2.5]),
        ("x;y\n1,250;1\n2,500;1\n", {"decimal": "."}, [1250, 2500]),
        ('x,y\n"1,250.5",1\n"2,500",1\n', {}, [1250.5, 2500]),
        ("x;y\n1.250,5;1\n2.500;1\n", {}, [1250.5, 2500]),
        ("x;y\n1 250,5;1\n2\u202f500;1\n", {}, [1250.5, 2500]),
        ("x;y\n1'250.5;1\n2'500;1\n", {}, [1250.5, 2500]),
        ("x;y\n1,25;0.5\n2,5;0.25\n", {}, [1.25, 2.5]),
        ("x;day\n1.250;01.02.2024\n2.500;02.02.2024\n", {}, [1.25, 2.5]),
        ("x;y\n" + "1,250;1\n" * 1500 + "0,5;1\n", {}, [1.25] * 1500 + [0.5]),
        ("x,y\n1.5×10^3,1\n+.5,1\n５.５,1\n", {}, [1500, 0.5, 5.5]),
        ("x,y\nn/a,1\n2,1\n,1\n", {"missing": "n/a"}, [np.nan, 2, np.nan]),
        ("x,y\n-999,1\n2,1\n", {"missing": ["-999"]}, [np.nan, 2]),
        ("y,x\n1,2\n1\n1,3\n", {"pad": True}, [2, np.nan, 3]),
        ("y    x    z\n1.0  2.0  3.0\n1.0       3.0\n", {}, [2, np.nan]),
        ("x,y\n9,9\n1,2\n3,4\n9,9\n", {"header": 1, "skip": 2, "skip_end": 1}, [1, 3]),
        ("x,1,2\n5,6,7\n8,9,1\n", {"header": 1}, [5, 8]),
        ("x:y\n1:2\n3:4\n", {"separator": ":"}, [1, 3]),
        ("! note, 5\nx,y\n1,2\n!7,7\n3,4\n", {"comment": "!"}, [1, 3]),
        ("id,x\nA,1\n#B,2\n", {"comment": ""}, [1, 2]),
        ("id,x\nA,1\nTotal,2\n", {"skip_end": 0}, [1, 2]),
        ("id,x\nstart,1\nend,2\nStd,3\n", {}, [1, 2, 3]),
        ("Δx;x\n1;2\n".encode("cp1253"), {"encoding": "cp1253"}, [2]),
        ("x\n70.5°\n71 °\n", {}, [70.5, 71]),
        ("x;y\n-999,00;1\n2;1\n", {"missing": ["-999"]}, [np.nan, 2]),
        ("x\n+9.90000000E+37\n2\n", {"missing": ["9.9e+37"]}, [np.nan, 2]),
        ("x,y\n1.5 V,1\n2 V,1\n", {"units": {"x": "V"}}, [1.5, 2]),
        ("x,y\n1,2\n3,4\n9,9\n\n,\n", {"skip_end": 1}, [1, 3]),
        ("x;y\n1.250;1\n980;1\n", {"decimal": ","}, [1250, 980]),
        ("id,x,y\n,V,A\nA,,\nB,1,2\n", {}, [np.nan, 1]),
        ("sep=,\nx\n1.5\n2.5\n", {}, [1.5, 2.5]),
        ("x (1),y\n4.21,1\n1,1\n", {}, [4.21, 1]),
        ("x (1),y\n4.21,1\n1×10^1,1\n", {}, [4.21, 10]),
        ("x（V）,y\n1,2\n", {}, [1]),
    ],
)
def test_values(content, options, expected):
    np.testing.assert_array_equal(read(content, **options)["x"], expected)


BAD_CELLS = [
    "5 volts",
    "about 26",
    "nan",
    "inf",
    "1e999",
    "1_000",
    "5.0O7",
    "1.2.3",
    "#DIV/0!",
    "#N/A",
    "<0.1",
    "1 2",
    "--5",
    "0x1F",
    "²",
    "=1+1",
]


@pytest.mark.parametrize("cell", BAD_CELLS)
@pytest.mark.parametrize("row", [0, 1, 3])
@pytest.mark.parametrize("layout", ["{}", "{},7", "7,{}"])
def test_a_bad_cell_is_refused_wherever_it_is(cell, row, layout):
    cells = ["1.5", "2.5", "3.5", "4.5"]
    cells[row] = cell
    header = layout.replace("7", "y").format("x")
    content = "\n".join([header, *map(layout.format, cells)])
    with pytest.raises(rp.InputError) as refusal:
        read(content)["x"]
    assert f"line {row + 2}, column 'x': {cell!r}" in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "nothing in it"),
        ("x,y\n", "no row of numbers.*'x,y'"),
        ("x\n1,250\n2,500\n", "line 2.*ambiguous.*--decimal comma if it means 1.250.*1250"),
        ('x,y\n"1,250",3.5\n980,2.5\n', "line 2.*ambiguous.*--decimal"),
        ("x;y\n1.250;0,5\n2.500;0,7\n", "line 2.*ambiguous.*--decimal"),
        ("x;y\n1.25;1\n1,250;1\n1.26;1\n", "line 3.*ambiguous"),
        ("x;y\n1.25;1\n1,3;1\n1.26;1\n", "line 3.*'1,3'.*decimal point"),
        ("1,25\n1,31\n", "one number or several.*--decimal comma.*--separator comma"),
        ("x, mm\n1,25\n1,31\n", "one number or several"),
        ("x,x\n1,2\n", r"'x' \(number 1\) and 'x' \(number 2\)"),
        ("X (m),X (s)\n1,2\n", "all fit 'x'"),
        ("a,b\n1,2\n", "no column 'x': line 1 names 'a', 'b'"),
        ("x,y\n1,2\n1,5,2\n3,4\n", "line 3.*3 cells where the table has 2"),
        ("x,y,z\n1,2,3\n1,3\n1,2,3\n", "line 3.*2 cells.*--pad"),
        ("x,y,z\n1,2,3\n1,2,3\n1.", "line 4.*1 cell "),
        ("x y z\n1 2 3\n10 30\n1 2 3\n", "line 3.*2 cells"),
        ("x,y\n1,2\nx,y\n3,4\n", "line 3, column 'x'"),
        ('x,y\n1,"a\n2,b\n3,c\n', "line 2: a quote opens"),
        ('x,y\n1,"a\n2,"b\n3,c\n', "line 2: a quote opens"),
        ("x;y\n1.250;1\n980;1\n", "line 2.*ambiguous.*1250"),
        ("x\n1.5\n+9.90000000E+37\n", r"line 3.*overload.*--missing 9.9e\+37"),
        ("x,y\n1.5 V,1\n2,1\n3,1\n", "line 2.*--unit x=V"),
        ("# t x\n1 2\n2 3\n\n# t y\n1 7\n", "line 5.*heads another table"),
        ("x,y\n7.5±0.2,1\n", "not a plain number"),
        (b"\xef\xbb\xbfx,y\n1,a\n2,\xe9\n", "line 3.*not utf-8.*--encoding"),
        ("Größe\n".encode() + b"x (\xb0),y\n1,2\n", "line 2.*not utf-8"),
        (np.random.default_rng(0).bytes(5000), "binary file"),
        (b"\0" * 5000, "binary file"),
        (np.arange(500, dtype="<i2").tobytes(), "binary file"),
        (gzip.compress(b"x\n1\n", mtime=0), "gzip"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "damaged workbook"),
        ("x\n" + "1" * 1_100_000 + "\n2\n", "limit of 1,000,000"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_refusals(content, message):
    with pytest.raises(rp.InputError, match=message):
        read(content)["x"]


@pytest.mark.parametrize("byte", [b"\0", b"1"])
def test_an_endless_stream_is_refused(byte):
    class Endless:
        def read(self, size):
            return byte * size

    with pytest.raises(rp.InputError, match=r"binary|limit"):
        rp.read_table(Endless())


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "base64"},
        {"encoding": "nonesuch"},
        {"separator": "ab"},
        {"decimal": ";"},
        {"header": 9},
        {"header": True},
        {"skip": -1},
        {"skip": 9},
        {"skip_end": 9},
        {"sheet": "A"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises(rp.InputError, match="--" + next(iter(options)).replace("_", "-")):
        read("x,y\n1,2\n", **options)


@pytest.mark.parametrize(
    ("header", "degrees"),
    [
        *[
            (f"x{unit}", True)
            for unit in (
                " (deg)",
                " [°]",
                "/°",
                ", град",
                "°",
                "_deg",
                " in degrees",
                " [°2Th.]",
                " (left, deg)",
            )
        ],
        *[(f"x{unit}", False) for unit in ("", " (rad)", "/°C", " (deg C)", " [degC]", " (°/s)")],
    ],
)
def test_degrees(header, degrees):
    assert read(f"{header};y\n1;2\n").in_degrees("x") is degrees


def test_units_can_be_overridden_and_a_doubtful_one_must_be():
    assert read("x;y\n1;2\n", units={"x": "deg"}).in_degrees("x")
    assert read("x (deg) left;y\n1;2\n").in_degrees("1")
    assert read("x (°);y\n-;V\n1;2\n").in_degrees("x")
    assert read("x     y\n      deg\n1.0   2.0\n").in_degrees("y")
    with pytest.raises(rp.InputError, match="degrees or gons"):
        read("x (grad);y\n1;2\n").in_degrees("x")


@pytest.mark.parametrize(
    "label",
    [
        "u_x",
        "u(x)",
        "dx",
        "x_err",
        "sigma_x",
        "Δx",
        "∆x",
        "σx",
        "δx",
        "err_x",
        "x_unc",
        "U_X",
        "ux",
        "u",
        "±",
        "Error",
    ],
)
def test_spellings_of_an_uncertainty(label):
    values, stds = read(f"y;x;{label}\n1;7,5;0,2\n").measurements("x")
    assert (values.tolist(), stds.tolist()) == ([7.5], [0.2])


@pytest.mark.parametrize(
    "content",
    [
        "x\n7.5±0.2\n-40±2\n",
        "x;y\n7,5 +/- 0,2;1\n−40 +- 2;1\n",
        "x y\n7.5 ± 0.2 1\n-40 ± 5% 1\n",
        "x,y\n7.5(2),1\n-4.0(2)e1,1\n",
        "x;y\n7,50(20);1\n−40(2);1\n",
        "x;dx\n7,5;±0,2\n-40;± 2\n",
        "x (m),u_x (%)\n7.5,2.6666666666666665\n-40,5\n",
        "x (°C),u(x) (K)\n7.5,0.2\n-40,2\n",
    ],
)
def test_measurements(content):
    np.testing.assert_allclose(read(content).measurements("x"), [[7.5, -40], [0.2, 2]], rtol=1e-15)


def test_an_uncertainty_belongs_to_the_column_of_its_own_case():
    table = read("t,T,u_T\n1,2,3\n")
    assert table.measurements("t")[1] is None
    assert table.measurements("T")[1].tolist() == [3]
    assert table.measurements("t", 0.5)[1].tolist() == [0.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,u_x,dx\n1,2,3\n", "all fit the uncertainty of x"),
        ("x,u_x\n1,-2\n", "line 2, column 'u_x': '-2' is negative"),
        ("x (V),u_x (mV)\n1,2\n", "'mV'.*'V'"),
        ("x,y\n1±2,1\n3,1\n", "line 3.*has no uncertainty"),
        ("x,y\n3,1\n1±2,1\n", "line 3"),
        ("x,y\n1±2,1\n3±,1\n", "line 3.*not a number"),
        ("x,y\n1±-2,1\n", "line 2.*negative"),
        ("x,u\n1,±-1\n", "line 2.*'±-1'"),
        ("x,U(x)\n1,2\n", "expanded uncertainty"),
        ("x,U_x\n1,2\n", "expanded uncertainty"),
    ],
)
def test_doubtful_measurements_are_refused(content, message):
    with pytest.raises(rp.InputError, match=message):
        read(content).measurements("x")


def test_a_voltage_is_not_an_uncertainty():
    assert read("t,U,I\n1,2,3\n").measurements("t")[1] is None
    assert read("ID,R,U_R\n1,2,3\n").measurements("R")[1].tolist() == [3]  # all is in capitals


def test_labview_has_its_units_among_the_settings():
    table = read(
        "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\t\n\t\nChannels\t2\t\t\n"
        "Samples\t2\t2\t\nY_Unit_Label\tVolts\tdeg\t\nDelta_X\t0,5\t0,5\t\n"
        "***End_of_Header***\t\t\t\nX_Value\tU\tphi\tComment\n0,0\t1,5\t40,0\n0,5\t2,5\t41,0\n"
    )
    assert (table.unit("U"), table.in_degrees("phi")) == ("Volts", True)
    assert table["phi"].tolist() == [40, 41]


def test_a_point_that_may_group_thousands_is_noted():
    table = read("n;x\n1;1.250\n2;1.300\n")
    assert table["x"].tolist() == [1.25, 1.3]
    assert "--decimal comma reads it as 1250" in table.notes[0]


def test_what_is_passed_over_is_noted():
    notes = " ".join(read("x,y\nV,A\n1,2\n#3,4\n5,6\nMean,4\n").notes)
    assert re.search(
        "Line 2 .* units.*ends above line 6.*1 line among the rows, from line 4", notes
    )


def test_settings_above_a_column_of_counts_do_not_pass_for_rows_in_silence():
    assert read("User\tAnn\nGain\t2\nRate\t3\nN\t4\n1\t5,5\n2\t6,5\n")["2"].tolist() == [5.5, 6.5]
    assert "'Gain'" in read("User\tAnn\nGain\t2\n1\t5,5\n2\t6,5\n").notes[0]


def test_a_table_stands_without_its_file(tmp_path):
    (path := tmp_path / "a.csv").write_text("day,x\n2024-05-01,1\n2024-05-02,2\n")
    table = rp.read_table(path)
    path.unlink()
    table = pickle.loads(pickle.dumps(table))
    assert (list(table), table.numeric, len(table)) == (["day", "x"], ("x",), 2)
    assert "X" in table
    assert "z" not in table
    assert table["x"].tolist() == [1, 2]
