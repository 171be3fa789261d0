"""The package as users get it: installed outside the checkout, it runs the demo's job."""

import os
import re
import subprocess
import sys

import pytest

import greyjax as gj


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=500, **options).stdout


@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_forecasts_the_twenty_countries(source, tmp_path, pytestconfig):
    root, site = pytestconfig.rootpath, tmp_path / "site"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, root)
        (requirement,) = tmp_path.glob("*.whl")
    elif (root / ".git").exists():
        requirement = f"git+{root.as_uri()}"
    else:
        pytest.skip("not a git checkout")
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation"]
    run(*pip, "--target", site, requirement)

    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert run(sys.executable, "-c", "import greyjax; print(greyjax.__file__)", **outside).startswith(
        str(site)
    )
    printed = run(sys.executable, site / "bin" / "greyjax", "demo", **outside)
    for country in gj.datasets.top20_co2()["unique_id"].unique():
        assert re.search(rf"{country} .*AutoGrey.*\d\s*\n.*FANGBM.*\d", printed)
