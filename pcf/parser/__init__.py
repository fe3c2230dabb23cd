"""From the text of a `.pcf` file to `pcf.syntax`. The grammar is in docs/language.md."""

from pcf.parser.terms import parse_file

__all__ = ["parse_file"]
