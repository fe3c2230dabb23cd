"""The paper's theorems, on one program (`compare`, `check`), on many (`fuzz`), or on a memory (`check_laws`)."""

from typing import TYPE_CHECKING

from msiam_base.lazy import exports

if TYPE_CHECKING:
    from msiam.api import compare
    from msiam.theorems.checking import check
    from msiam.theorems.comparing import Comparison as Comparison
    from msiam.theorems.fuzzing import fuzz
    from msiam.theorems.generator import programs
    from msiam.theorems.laws.checking import check_laws

__all__ = ["check", "check_laws", "compare", "fuzz", "programs"]

_HOMES = {
    "Comparison": "msiam.theorems.comparing",
    "check": "msiam.theorems.checking",
    "check_laws": "msiam.theorems.laws.checking",
    # It takes `plot=`, which only the API can add.
    "compare": "msiam.api",
    "fuzz": "msiam.theorems.fuzzing",
    "programs": "msiam.theorems.generator",
}

if not TYPE_CHECKING:
    __getattr__ = exports(__name__, _HOMES)
