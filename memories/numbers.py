"""The parameters of operations, under the name that the manual gives to those who write a memory."""

from msiam_base.reals import *  # noqa: F403
