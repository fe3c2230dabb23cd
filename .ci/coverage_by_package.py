"""Print the JSON report of coverage.py by package, and fail if a package is below its floor."""

from __future__ import annotations

import json
import sys
from collections import Counter, defaultdict
from pathlib import Path, PurePath

# The share of branches that the tests must take. The solver is the part that says "proved".
FLOORS = {"msiam.solver": 0.9}
_COUNTS = ("covered_branches", "num_branches", "covered_lines", "num_statements")


def counts_by_package(report: Path) -> dict[str, Counter[str]]:
    """A file counts for each package that holds it."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for file, measured in json.loads(report.read_text())["files"].items():
        for folder in PurePath(file).parents[:-1]:
            counts[".".join(folder.parts)].update({name: measured["summary"][name] for name in _COUNTS})
    return counts


def main(report: Path) -> str | None:
    """What is wrong, if anything is."""
    taken = {}
    print(f"{'package':32}{'branches':>9}{'taken':>8}{'lines run':>11}")
    for package, counts in sorted(counts_by_package(report).items()):
        if branches := counts["num_branches"]:
            taken[package] = counts["covered_branches"] / branches
            lines = counts["covered_lines"] / counts["num_statements"]
            print(f"{package:32}{branches:9,}{taken[package]:8.1%}{lines:11.1%}")
    for package, floor in FLOORS.items():
        if taken.get(package, 0) < floor:
            return f"the tests take {taken.get(package, 0):.1%} of the branches of {package}, not {floor:.0%}"
    return None


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
