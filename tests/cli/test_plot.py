import pytest

from rodeprop._cli.main import main
from rodeprop._presentation import plots


@pytest.fixture
def drawn(monkeypatch):
    """Return a function that runs the command, and returns the axes that it would save."""

    def run(*argv):
        saved = []
        monkeypatch.setattr(plots, "save_plot", lambda ax, path: saved.append(ax))
        assert main(["plot", *argv, "-o", "unused.png"]) == 0
        return saved[0]

    return run


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_suffix_chooses_the_format(tmp_path, capsys, name, start):
    assert main(["plot", "cos(t)", "t=40±2 deg", "-o", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)
    assert "converted from degrees" in capsys.readouterr().out


def test_a_distribution(drawn):
    ax = drawn("A = x; B = 2*x", "x=0±1", "--result", "B", "-p", "0.6827")
    assert ax.get_xlabel() == "B"
    assert ax.get_legend().get_texts()[1].get_text().endswith("-2.00 to 2.00")


def test_a_budget(drawn):
    ax = drawn("a + b", "a=1±3", "b=1±4", "--kind", "budget")
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([64, 36])


def test_a_variance_plot_needs_no_value_for_the_input_that_varies(drawn):
    ax = drawn("k*x^2", "k=2", "--means", "-3", "3", "--variances", "0.5")
    means, variances = ax.lines[0].get_data()
    assert (means[0], variances[0]) == pytest.approx((-3, 4 * (2 * 0.25 + 4 * 9 * 0.5)))


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["x", "x=1±1", "-o", "plot.docx"], "must end in"),
        (["x", "x=1±1", "-o", "absent/plot.png"], "absent/plot.png"),
        (["x", "x=1±1"], "-o"),
        (["a = x; b = -x", "x=1±1", "-o", "plot.png"], "--result from a, b"),
        (["x", "x=1±1", "--kind", "budget", "--vary", "x", "-o", "plot.png"], "--kind variance"),
        (["x*y", "x=1±1", "y=1±1", "--kind", "variance", "-o", "plot.png"], "one of x, y"),
        (["a*b", "a=1±1", "--vary", "a", "-o", "plot.png"], "b=7±0.2"),
        (["x", "x=1", "-o", "plot.png"], "no spread"),
    ],
)
def test_bad_input_gets_a_message_and_no_file(tmp_path, monkeypatch, capsys, argv, message):
    monkeypatch.chdir(tmp_path)
    assert main(["plot", *argv]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
