"""Our packages have plain names, so a user's `nets.py` beside their script is imported in place of ours.

Python would then complain of some module inside it, which the user has never heard of.
"""

import os
import sys
from importlib.util import find_spec

# Nothing works without these. `calculi` is checked when it is needed, as a PCF^LL program runs without it.
ESSENTIAL = ("memories", "nets", "pcf")

_ROOT = os.path.dirname(os.path.dirname(__file__))


def refuse_shadows(*packages: str) -> None:
    """Raise `ImportError` if something else has the name of one of these. As a command, say so and exit."""
    for package in packages:
        if (shadow := _shadow_of(package)) is None:
            continue
        message = f"{shadow} hides msiam's own package `{package}`, as Python finds it first"
        hint = "rename it, or move it out of the folders that Python imports from"
        if _is_command():
            print(f"error: {message}\nhint: {hint}", file=sys.stderr)
            raise SystemExit(2)
        raise ModuleNotFoundError(f"{message}: {hint}", name=package, path=shadow) from None


def _shadow_of(package: str) -> str | None:
    found: str | None
    if package in sys.modules:
        found = getattr(sys.modules[package], "__file__", None)
    else:
        found = spec.origin if (spec := find_spec(package)) else None
    # A folder with no `__init__.py` has no origin, and hides nothing.
    if found is None or os.path.dirname(os.path.realpath(found)) == _home_of(package):
        return None
    return os.path.dirname(found) if os.path.basename(found) == "__init__.py" else found


def _home_of(package: str) -> str:
    return os.path.dirname(os.path.realpath(os.path.join(_ROOT, package, "__init__.py")))


def _is_command() -> bool:
    # While `python -m` imports the package around its module, the script's name is still "-m".
    script = sys.argv[0] if sys.argv else ""
    if script == "-m":
        return sys.orig_argv[-len(sys.argv)] in ("msiam", "-mmsiam")
    return os.path.basename(script) in ("msiam", "msiam.exe") or script == os.path.join(_ROOT, "msiam", "__main__.py")
