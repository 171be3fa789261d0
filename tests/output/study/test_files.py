"""What a study saves, from Python and from the command."""

import io
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import greyjax as gj
from greyjax._cli.app import run
from tests.samples import QUICK, growing, long_frame

NAMES = ["=1+1", "Côte d’Ivoire & 5%", "[a]_#^~{$\\input{x}", "中国 α ð", "*<|>\x1b\n"]
TABLES = ["summary", "errors", "values", "params", "seeds", "spread", "tests"]


@pytest.fixture(scope="module")
def study():
    data = long_frame({name: growing(20, k) * 1e5 ** (2 * k - 3) for k, name in enumerate(NAMES)})
    data["ds"] = pd.to_datetime(data["ds"].astype(str)).dt.tz_localize("Asia/Tokyo")
    return gj.study(data, [gj.GM11(alias="Time"), gj.FAGM(alias="../50%_$")], test=8, seeds=2, tuner=QUICK)


def test_the_csv_files_and_the_workbook_hold_the_tables(study, tmp_path):
    written = study.save(folder := tmp_path / "new" / "folder", charts=None)
    assert sorted(written) == sorted(folder.iterdir())
    book = pd.read_excel(folder / "study.xlsx", sheet_name=None, engine="openpyxl")
    assert list(book) == [*TABLES, "notes"]
    for name in TABLES:
        numbers = getattr(study, name).select_dtypes("float")
        for saved in (book[name], pd.read_csv(folder / f"{name}.csv")):
            np.testing.assert_allclose(saved[numbers.columns].astype(float), numbers)
    cells = [
        cell for cell in openpyxl.load_workbook(folder / "study.xlsx")["errors"]["A"] if cell.value == "=1+1"
    ]
    assert {cell.data_type for cell in cells} == {"s"}


def test_the_latex_holds_the_figures():
    study = gj.study(gj.datasets.china_co2(), gj.GM11())
    assert r"2019 & $9{,}920.5$ & $11{,}411.8$ & $15.03$ & $9{,}396.9$ & $5.28$ \\" in study.to_latex()
    assert "would mean nothing" in study.to_latex()
    assert study.to_latex(document=False) in study.to_latex()
    assert "document" not in study.to_latex(document=False)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_whatever_the_names(study, tmp_path):
    (tmp_path / "study.tex").write_text(text := study.to_latex(), encoding="utf-8")
    assert all(title in text for title in ("Diebold-Mariano tests", "Spread over 2 seeds", "Mean rank"))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "study.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60)
    assert done.returncode == 0, done.stdout[-800:]
    assert b"Missing character" not in (tmp_path / "study.log").read_bytes()


@pytest.mark.filterwarnings("ignore:No installed font")
def test_the_charts_draw_the_tables(study):
    charts = study.charts()
    assert list(charts) == ["fits", "errors", "seeds", "ranks", "convergence", "tracks_1_50"]
    lines = {line.get_label(): line for line in charts["fits"].axes[0].lines}
    first = study.values.head(20)
    np.testing.assert_array_equal(lines["Time"].get_ydata(), first["value"])
    assert lines["Time"].get_xdata()[11] < lines["split"].get_xdata()[0] < lines["Time"].get_xdata()[12]
    medians = [line.get_xdata()[0] for line in charts["errors"].axes[1].lines if line.get_label() == "median"]
    expected = study.values.query("part == 'test'").groupby("model", sort=False)["ape"].median()
    np.testing.assert_allclose(medians, expected)


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gj.datasets.china_co2().to_csv("values.csv", index=False)
    return lambda line: run(["study", "values.csv", *line.split()])


def test_the_command_saves_the_study_and_prints_its_errors(command, capsys, tmp_path):
    assert (
        command(
            "-m gm11 -m fagm --test 3 --seeds 2 --tuner ga(population=32,generations=40) -o out --charts svg"
        )
        == 0
    )
    out, err = capsys.readouterr()
    expected = gj.study(gj.datasets.china_co2(), [gj.GM11(), gj.FAGM()], test=3, tuner=QUICK).errors
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out))["test_mape"], expected["test_mape"])
    assert {"study.tex", "study.xlsx", "fits.svg", "seeds.svg"} < {
        p.name for p in (tmp_path / "out").iterdir()
    }
    assert "would mean nothing" in err


def test_a_terminal_gets_a_table(command, capsys, fewer_ahead, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    assert command("-m gm11 -m fagm --seeds 2 --tuner ga(population=32,generations=40)") == 0
    out = capsys.readouterr().out
    assert all(text in out for text in ("Test MAPE", "Worst seed", "Naive", "14.36"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-o .", "would overwrite the input"),
        ("-o values.csv/deeper", "is a file"),
        ("--test 0", "--test must be"),
        ("--seeds 0", "--seeds must be"),
        ("--charts gif", "--charts cannot be"),
        ("-m gm11 --driver-model gm11", "needs a model with drivers"),
    ],
)
def test_misuse_is_refused_before_any_work(command, capsys, line, message):
    assert command(line) != 0
    err = capsys.readouterr().err
    assert message in err
    assert "Read " not in err
