"""An iso maps a list in linear time: reading, checking, running and printing all count."""

import time
from pathlib import Path

import pytest

from calculi import isos

MAPNOT = (Path(__file__).parent.parent / "examples" / "mapnot.iso").read_text()


def map_a_list(length):
    run = isos.parse(MAPNOT).run(f"mapnot [{', '.join(['tt', 'ff'] * (length // 2))}]")
    assert (run.text, run.steps) == (f"[{', '.join(['ff', 'tt'] * (length // 2))}]", 5 * length + 2)


def cpu_seconds(length):
    start = time.process_time()
    map_a_list(length)
    return time.process_time() - start


@pytest.mark.parametrize("length", [1_000, 10_000, 100_000])
def test_mapping_a_list(benchmark, length):
    benchmark.group = f"an iso maps a list of {length:,} items"
    benchmark.extra_info["who"] = "msiam"
    benchmark.pedantic(map_a_list, (length,), rounds=3)


def test_ten_times_the_items_take_about_ten_times_as_long(benchmark):
    short = min(cpu_seconds(10_000) for _ in range(3))
    long = benchmark.pedantic(cpu_seconds, (100_000,))
    benchmark.extra_info["ratio"] = long / short
    # Quadratic time would give 100.
    assert long / short < 20
