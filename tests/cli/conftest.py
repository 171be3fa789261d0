import io
import shlex
from typing import NamedTuple

import pandas as pd
import pytest

import greyjax as gj
from greyjax._cli.app import run


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def frame(self):
        assert self.status == 0, self.err
        return pd.read_csv(io.StringIO(self.out), keep_default_na=False, na_values=[""])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty working folder, but for the twenty countries and Taiwan with its drivers."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GREYJAX_TRACEBACK", raising=False)
    gj.datasets.top20_co2().to_csv("top20.csv", index=False)
    gj.datasets.taiwan_co2().to_csv("taiwan.csv", index=False)
    return tmp_path


@pytest.fixture
def greyjax(capsys, monkeypatch):
    """Run a command line in this process, with standard output as a pipe or as a terminal so wide."""

    def command(line, terminal=None):
        with monkeypatch.context() as patch:
            if terminal:
                patch.setattr("sys.stdout.isatty", lambda: True)
                patch.setenv("COLUMNS", str(terminal))
                patch.setenv("TTY_COMPATIBLE", "0")  # No styles.
            status = run(shlex.split(line))
        return Outcome(status, *capsys.readouterr())

    return command
