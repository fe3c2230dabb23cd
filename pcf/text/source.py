"""The released path of `Source`, which public functions take, and of its limit."""

from msiam_base.text.source import *  # noqa: F403
