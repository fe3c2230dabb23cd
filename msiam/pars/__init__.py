"""Probabilistic abstract reduction systems (section 2 of the paper), whatever their states are.

This is a public library, which follows every strategy. The engines use `msiam.unfolding`, which follows one, fast.
"""

from typing import TYPE_CHECKING

from msiam_base.lazy import exports

if TYPE_CHECKING:
    from msiam.pars.diamond import Diamond, Peak, check_diamond
    from msiam.pars.limit import Convergence, convergence
    from msiam.pars.system import DST, PARS, pars_of

__all__ = ["DST", "PARS", "Convergence", "Diamond", "Peak", "check_diamond", "convergence", "pars_of"]

_HOMES = {
    **dict.fromkeys(("Diamond", "Peak", "check_diamond"), "msiam.pars.diamond"),
    **dict.fromkeys(("Convergence", "convergence"), "msiam.pars.limit"),
    **dict.fromkeys(("DST", "PARS", "pars_of"), "msiam.pars.system"),
}

if not TYPE_CHECKING:
    __getattr__ = exports(__name__, _HOMES)
