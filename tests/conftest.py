import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from msiam.cli.main import cli

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of material that is not ours to ship. A user's clone has none."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("there is no ../shared beside this clone")
    return folder


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture
def msiam_cli():
    """Run the command in this process. The result has `exit_code`, `stdout` and `stderr`."""

    def run(*arguments, input=None):
        words = [os.fspath(argument) for argument in arguments]
        return CliRunner().invoke(cli, words, input=input, catch_exceptions=False)

    return run
