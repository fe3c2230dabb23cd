"""The check that no module of the user's has the name of one of our packages.

Ours have common names, so a `nets.py` beside a user's script is imported in place of our `nets`. Python would then
complain of some module inside it, which the user has never heard of.
"""

import os
import sys
from importlib.util import find_spec

# Nothing works without these. `calculi` is checked when it is needed, as a PCF^LL program runs without it.
ESSENTIAL = ("memories", "nets", "pcf")

_ROOT = os.path.dirname(os.path.dirname(__file__))


def refuse_name_clashes(*packages: str) -> None:
    """Raise `ImportError` if something else has the name of one of these. As a command, say so and exit."""
    for package in packages:
        if (clash := _clashing_path(package)) is None:
            continue
        message = f"{clash} hides msiam's own package `{package}`, as Python finds it first"
        hint = "rename it, or move it out of the folders that Python imports from"
        if _is_command():
            print(f"error: {message}\nhint: {hint}", file=sys.stderr)
            raise SystemExit(2)
        raise ModuleNotFoundError(f"{message}: {hint}", name=package, path=clash) from None


def _clashing_path(package: str) -> str | None:
    """The file or the folder that Python would import as `package`, unless it is ours."""
    found: str | None = None
    if package in sys.modules:
        found = getattr(sys.modules[package], "__file__", None)
    elif spec := find_spec(package):
        found = spec.origin
    # A folder with no `__init__.py` has no origin, and hides nothing.
    if found is None or os.path.dirname(os.path.realpath(found)) == _our_folder(package):
        return None
    return os.path.dirname(found) if os.path.basename(found) == "__init__.py" else found


def _our_folder(package: str) -> str:
    return os.path.dirname(os.path.realpath(os.path.join(_ROOT, package, "__init__.py")))


def _is_command() -> bool:
    # While `python -m` imports the package around its module, the script's name is still "-m".
    script = sys.argv[0] if sys.argv else ""
    if script == "-m":
        return sys.orig_argv[-len(sys.argv)] in ("msiam", "-mmsiam")
    return os.path.basename(script) in ("msiam", "msiam.exe") or script == os.path.join(_ROOT, "msiam", "__main__.py")
