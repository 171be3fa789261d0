"""How long a repeated `greyjax forecast` takes, beside importing JAX and pandas.

    python experiments/benchmarks/startup.py [--repeats 7] [--imports]

Every run is a new process. The commands take turns, so that a busy machine slows them alike.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from importlib import resources

TARGET = 3
DATA = str(resources.files("greyjax") / "datasets" / "tables" / "top20_co2.csv")
PEER, FORECAST = "import jax, pandas", "greyjax forecast"
COMMANDS = {
    PEER: ["-c", PEER],
    "greyjax --help": ["-m", "greyjax", "--help"],
    FORECAST: ["-m", "greyjax", "forecast", DATA],
}


def run(arguments: list[str], cache: str) -> tuple[float, str]:
    """The seconds that a process took, and its standard error."""
    environment = {name: value for name, value in os.environ.items() if "_CACHE" not in name}
    # On Linux the command is left to find its own folder. Elsewhere that would be the user's real one.
    environment["XDG_CACHE_HOME" if sys.platform == "linux" else "JAX_COMPILATION_CACHE_DIR"] = cache
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - began, done.stderr


def print_imports(cache: str) -> None:
    seconds: Counter[str] = Counter()
    _, log = run(["-X", "importtime", *COMMANDS[FORECAST]], cache)
    for own, package in re.findall(r"import time: +(\d+) \| +\d+ \| +(\w+)", log):
        seconds[package] += int(own) / 1e6
    print(f"\nImports of {FORECAST}: {seconds.total():.2f} s")
    for package, spent in seconds.most_common(14):
        print(f"  {package:<20}{spent:6.3f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--imports", action="store_true", help="also show the import time of each package")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as cache:
        first, _ = run(COMMANDS[FORECAST], cache)
        rounds = [
            {name: run(arguments, cache)[0] for name, arguments in COMMANDS.items()}
            for _ in range(options.repeats)
        ]
        medians = {name: statistics.median(times[name] for times in rounds) for name in COMMANDS}
        print(f"Median of {options.repeats} runs on {os.cpu_count()} cores")
        for name, seconds in (medians | {"its first run, with no cache": first}).items():
            print(f"  {name:<30}{seconds:6.2f} s {seconds / medians[PEER]:6.2f} times")
        ratio = medians[FORECAST] / medians[PEER]
        print(f"The target of {TARGET} times is {'met' if ratio <= TARGET else 'missed'}.")
        if options.imports:
            print_imports(cache)


if __name__ == "__main__":
    main()
