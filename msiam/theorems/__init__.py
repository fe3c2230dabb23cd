"""The paper's theorems, checked on one program (`compare`, `check`), on many (`fuzz`), or on a memory (`check_laws`)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from memories.laws import check_laws
    from msiam.theorems.checking import check
    from msiam.theorems.comparing import compare
    from msiam.theorems.fuzzing import fuzz
    from msiam.theorems.generator import programs

__all__ = ["check", "check_laws", "compare", "fuzz", "programs"]

# Each name is imported when it is first used, so that `compare` does not pay for networkx.
_HOMES = {
    "check": "msiam.theorems.checking",
    "check_laws": "memories.laws",
    "compare": "msiam.theorems.comparing",
    "fuzz": "msiam.theorems.fuzzing",
    "programs": "msiam.theorems.generator",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'msiam.theorems' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
