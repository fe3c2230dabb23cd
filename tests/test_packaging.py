import configparser
import os
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parent.parent


def test_the_wheel_lists_every_folder_of_the_source():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    folders = {
        ".".join(path.parent.relative_to(ROOT).parts)
        for top in ("msiam_base", "memories", "nets", "pcf", "calculi", "msiam")
        for path in (ROOT / top).rglob("*.*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert set(setup["options"]["packages"].split()) == folders | {"msiam.examples"}


def lower_bounds():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    lists = [setup["options"]["install_requires"], *setup["options.extras_require"].values()]
    requirements = [Requirement(line) for lines in lists for line in lines.strip().splitlines()]
    return [
        (it.name, next((Version(bound.version) for bound in it.specifier if bound.operator in (">=", "~=")), None))
        for it in requirements
    ]


def test_every_requirement_has_a_lower_bound():
    assert [name for name, bound in lower_bounds() if bound is None] == []


@pytest.mark.skipif("MSIAM_LOWEST" not in os.environ, reason="this is for `make test-lowest`")
def test_each_lower_bound_is_the_version_that_is_tried():
    """A bound that no installation can reach is untested, and so should be raised."""
    assert [(name, version(name)) for name, bound in lower_bounds() if Version(version(name)) != bound] == []
