"""Run the studies of all five papers, and write their tables and figures."""

import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import hu2021
import lin2018
import malaysia2021
import pao2012
import xie
from study import HERE, Study, options

SCRIPTS = {script.__name__: script.run for script in (xie, hu2021, lin2018, pao2012, malaysia2021)}
PAGE = HERE.parents[1] / "docs" / "papers.md"


def with_tables(page: str, output: Path) -> str:
    """Put each table under the comment that names it, as in <!-- xie/headline -->."""

    def fresh(match: re.Match[str]) -> str:
        return match[1] + (output / f"{match[2]}.md").read_text(encoding="utf-8")

    return re.sub(r"(<!-- (\w+/\w+) -->\n)(?:\|.*\n)*", fresh, page)


def main(arguments: list[str] | None = None) -> None:
    parser = options(__doc__)
    parser.add_argument("--update-docs", action="store_true", help="copy the tables into docs/papers.md")
    parser.add_argument("--jobs", type=int, default=2, help="how many studies run side by side")
    given = parser.parse_args(arguments)
    if given.update_docs and (given.small or given.china is None):
        parser.error("--update-docs needs a full run: give --china, and leave out --small")
    studies = [Study(given.output / name, given.small, given.china) for name in SCRIPTS]
    if given.jobs <= 1:
        list(map(Study.run, studies, SCRIPTS.values()))
    else:
        # Most of the time goes to compiling, which uses one core. JAX must not be forked.
        with ProcessPoolExecutor(given.jobs, get_context("spawn")) as pool:
            list(pool.map(Study.run, studies, SCRIPTS.values()))
    if given.update_docs:
        PAGE.write_text(with_tables(PAGE.read_text(encoding="utf-8"), given.output), encoding="utf-8")


if __name__ == "__main__":
    main()
