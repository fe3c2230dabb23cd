"""After the run, print how msiam stands to each peer.

A benchmark names its work in `benchmark.group`, and its side in `extra_info["who"]`. Groups with the same
`extra_info["suite"]` also get a geometric mean. Each side counts with its best round. A side that gives
`extra_info["peak"]`, in bytes, has that printed too.
"""

from collections import defaultdict
from statistics import geometric_mean


def pytest_terminal_summary(terminalreporter, config):
    seconds, suites, peaks = defaultdict(dict), {}, defaultdict(list)
    for benchmark in config._benchmarksession.benchmarks:
        if benchmark and "who" in benchmark.extra_info:
            seconds[benchmark.group][benchmark.extra_info["who"]] = benchmark.stats.min
            suites[benchmark.group] = benchmark.extra_info.get("suite")
            if "peak" in benchmark.extra_info:
                peaks[benchmark.group].append(f"{benchmark.extra_info['peak'] / 2**20:.3g}")
    terminalreporter.section("seconds, and the peer's time over msiam's")
    ratios = defaultdict(list)
    for group, sides in seconds.items():
        ours = sides.pop("msiam", None)
        if ours is None:
            continue
        peers = "".join(f"; {who} {time:.4g} ({time / ours:.2f}x)" for who, time in sides.items())
        peak = f"; peak MiB {', '.join(peaks[group])}" if peaks[group] else ""
        terminalreporter.write_line(f"{group}: msiam {ours:.4g}{peers}{peak}")
        for who, time in sides.items():
            ratios[suites[group], who].append(time / ours)
    for (suite, who), each in ratios.items():
        if suite is not None:
            terminalreporter.write_line(f"{suite}, geometric mean of {len(each)}: {who} {geometric_mean(each):.2f}x")
