"""The package as users get it: installed outside the checkout, it runs the demo's job."""

import os
import re
import subprocess
import sys

import pytest

import greyjax as gj

PIP = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation"]


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=500, **options).stdout


def demo_from(requirement, site):
    run(*PIP, "--no-compile", "--target", site, requirement)
    outside = {"cwd": site.parent, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert run(sys.executable, "-c", "import greyjax; print(greyjax.__file__)", **outside).startswith(
        str(site)
    )
    printed = run(sys.executable, site / "bin" / "greyjax", "demo", **outside)
    for country in gj.datasets.top20_co2()["unique_id"].unique():
        # In AutoGrey's table and in FANGBM's: the last value, and five forecasts.
        assert len(re.findall(rf"^{country}(?: +[\d,.]+){{6}} *$", printed, re.MULTILINE)) == 2


@pytest.mark.usefixtures("optimised")
def test_a_wheel_and_a_git_url_forecast_the_twenty_countries(tmp_path, pytestconfig):
    root = pytestconfig.rootpath
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, root)
    demo_from(next(tmp_path.glob("*.whl")), tmp_path / "from-wheel")
    if not (root / ".git").exists():
        pytest.skip("not a git checkout")
    demo_from(f"git+{root.as_uri()}", tmp_path / "from-git")
