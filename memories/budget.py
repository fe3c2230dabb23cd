"""The budget, under the name by which plug-in memories import `checkpoint`."""

from msiam_base.budget import *  # noqa: F403
