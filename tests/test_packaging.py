import configparser
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_wheel_lists_every_folder_of_the_source():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    folders = {
        ".".join(path.parent.relative_to(ROOT).parts)
        for top in ("memories", "nets", "pcf", "calculi", "msiam")
        for path in (ROOT / top).rglob("*.*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert set(setup["options"]["packages"].split()) == folders | {"msiam.examples"}
