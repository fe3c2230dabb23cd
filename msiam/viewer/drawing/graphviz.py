"""Calling Graphviz. Nothing stops it once it has begun, so a large graph goes to a process that can be killed.

That process runs this file as a script, which therefore imports nothing of ours at the top.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
from threading import Lock

# A graph of this many lines takes a few tenths of a second, and starting a process about one tenth.
_MANY_LINES = 2_000
# The system cannot wait for ever, nor for just any number of seconds.
_LONGEST_WAIT = 1e6

# Graphviz keeps its state in global variables.
_in_use = Lock()


def lay_out(graph: str, attribute: str) -> dict[int, str]:
    """That attribute of each numbered node, once `dot` has laid the graph out. Raises `Exhausted`."""
    # Where Python is embedded, the executable is the host's, and must not be started again.
    has_python = os.path.basename(sys.executable or "").lower().startswith("python")
    if has_python and graph.count("\n") > _MANY_LINES:
        return _in_another_process(graph, attribute)
    return _in_this_process(graph, attribute)


def _in_this_process(graph: str, attribute: str) -> dict[int, str]:
    from pygraphviz import AGraph

    with _in_use:
        parsed = AGraph(string=graph)
        try:
            parsed.layout("dot")
            return {int(node): node.attr[attribute] for node in parsed.nodes_iter() if node.isdigit()}
        finally:
            parsed.close()


def _in_another_process(graph: str, attribute: str) -> dict[int, str]:
    from msiam_base.budget import Exhausted, seconds_left
    from msiam_base.errors import Error

    order = json.dumps([list(map(str, sys.path)), graph, attribute]).encode()
    wait = min(seconds_left(), _LONGEST_WAIT)
    try:
        done = subprocess.run([sys.executable, "-P", __file__], input=order, capture_output=True, timeout=wait)
    except subprocess.TimeoutExpired:
        raise Exhausted("time") from None
    except OSError:
        return _in_this_process(graph, attribute)
    if done.returncode != 0:
        complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise Error(f"Graphviz failed to lay this out: {complaint or f'its exit status is {done.returncode}'}")
    # The last line, since a site's start-up file may print others.
    return dict(json.loads(done.stdout.splitlines()[-1]))


def _serve() -> None:
    sys.path[:], graph, attribute = json.load(sys.stdin)
    print(json.dumps(list(_in_this_process(graph, attribute).items())))


if __name__ == "__main__":
    _serve()
