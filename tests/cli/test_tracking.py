"""Tables of targets, budgets and several files, from the command."""

import re
from pathlib import Path

import pandas as pd
import pytest

import greyjax as gj

DATA = gj.datasets.top20_co2()
TRACK = "forecast top20.csv -m drift --targets pledges.csv"


@pytest.fixture(autouse=True)
def files(folder):
    Path("pledges.csv").write_text(
        "Country,Target,Year\nUnited Kingdom,-20% from 2005,2020\nUS,net zero,2022\nIran,9% below BAU,2040\n"
    )
    people = DATA.assign(y=DATA["ds"] - 2000.0).replace({"USA": "United States"})
    people.set_axis(["Country", "Year", "population"], axis=1).to_csv("people.csv", index=False)


def test_the_forecast_reaches_the_latest_deadline_and_every_output_agrees(greyjax):
    outcome = greyjax(f"{TRACK} --tracker tracker.csv --report out.xlsx --plot out.svg")
    due = outcome.frame.dropna(subset="target")
    assert due[["unique_id", "ds"]].to_numpy().tolist() == [["UK", 2020], ["USA", 2022]]
    assert outcome.frame["ds"].max() == 2022
    assert "Of 3 targets, 1 is on track, 1 is off track and 1 is not judged." in outcome.err
    tracker, sheet = (
        pd.read_csv("tracker.csv"),
        pd.read_excel("out.xlsx", "Tracker", header=1, engine="openpyxl"),
    )
    assert tracker["probability"].dropna().tolist() == due["Drift-probability"].tolist()
    assert sheet["Pace needed"][0] == pytest.approx(tracker["pace_needed"][0])
    assert sheet["Note"].tolist()[1:] == tracker["note"].tolist()[1:]


def test_a_terminal_gets_the_tracker_and_the_budget(greyjax):
    out = greyjax(f"{TRACK} --total --budget 100,000", 120).out
    assert re.search(r"^USA +2022 +off track +<1%", out, re.M)
    assert re.search(r"^Total +2018 +2022 +100,000 .* <1% +2021 ", out, re.M)


def test_ratios_by_continent(greyjax):
    frame = greyjax("forecast top20.csv -m naive --horizon 1 --per people.csv --group continent").frame
    last, found = DATA[DATA["ds"] == 2017].set_index("unique_id")["y"], frame.set_index("unique_id")["Naive"]
    americas = last[last.index.isin(["USA", "Canada", "Brazil", "Mexico"])]
    assert found["USA"] == pytest.approx(last["USA"] / 17)
    assert found["Americas"] == pytest.approx(americas.mean() / 17)


def test_a_driver_and_its_scenario_come_from_files_with_other_names(greyjax):
    Path("plan.csv").write_text("Country,Year,population\nUS,2018,18\nGBR,2018,18\n")
    line = (
        "forecast {} --series USA --series UK -m gm1n --horizon 1 --scenario plan.csv --driver population{}"
    )
    DATA.assign(population=DATA["ds"] - 2000.0).to_csv("merged.csv", index=False)
    apart, merged = greyjax(line.format("top20.csv", "=people.csv")), greyjax(line.format("merged.csv", ""))
    assert len(apart.frame) == 2
    assert apart.frame.equals(merged.frame)
    assert "'US' as 'USA'" in apart.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--targets pledges.csv --target 3", "not both"),
        ("--targets people.csv", "headed 'target'"),
        ("--targets pledges.csv --tracker pledges.csv", "would overwrite"),
        ("--per people.csv -o people.csv", "would overwrite"),
        ("--tracker out.csv", "--targets"),
        ("--budget lots", "positive number"),
        ("--budget 5 --per people.csv", "cannot be added up"),
        ("--per peple.csv", "Did you mean 'people.csv'"),
    ],
)
def test_bad_requests(greyjax, flags, words):
    outcome = greyjax(f"forecast top20.csv {flags}")
    assert (bool(outcome.status), outcome.out) == (True, "")
    assert words in outcome.err.splitlines()[-1]
