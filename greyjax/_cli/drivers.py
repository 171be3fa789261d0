"""`greyjax drivers`."""

from greyjax._cli import results
from greyjax._cli.fitting import Drivers
from greyjax._cli.reading import File, ReadingOptions


def drivers(
    file: File, *, driver: Drivers = None, output: results.Output = None, reading: ReadingOptions
) -> None:
    """Rank the drivers of a series."""
    import greyjax as gj

    results.check_destinations({"--output": output}, [file])
    grades = getattr(gj, "relational_grades")(reading.read(file, driver or ()), drivers=driver).reset_index()
    results.deliver(grades, output, lambda: print(grades))
