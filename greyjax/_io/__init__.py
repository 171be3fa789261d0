"""Tables as people bring them, and results as they want them back. Nothing here imports JAX.

A file is read in steps, a module each:

    source -> delimited | workbook | structured    bytes to a grid of text
    header                                         where the table is, and which way time runs
    across | down                                  the grid to records: labels, a time and cells
    indicators, naming, assemble                   records to the long frame
"""

from greyjax._io.reader import Reading, read, read_scenario, read_table
from greyjax._io.writer import atomic_path, check_destination, write_csv, write_table

__all__ = [
    "Reading",
    "atomic_path",
    "check_destination",
    "read",
    "read_scenario",
    "read_table",
    "write_csv",
    "write_table",
]
