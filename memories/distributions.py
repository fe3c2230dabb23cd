"""Distributions, under the name by which plug-in memories import them."""

from msiam_base.distributions import *  # noqa: F403
