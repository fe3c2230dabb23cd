"""The limit on listed worlds, under the path by which an earlier release names it."""

from calculi.worlds.enumeration import MAX_WORLDS

__all__ = ["MAX_WORLDS"]
