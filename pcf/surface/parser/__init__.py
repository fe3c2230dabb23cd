"""From the text of a `.pcf` file to `pcf.surface.syntax`. The grammar, in docs/language.md, extends the core's.

Begin at `files.py`. `terms.py`, `patterns.py` and `annotations.py` have the grammar's rules, over the `Reader` of
`reader.py`. `angles.py` tells a tuple from a comparison, and `hints.py` knows the habits of other languages.
"""

from pcf.surface.parser.files import (
    Definition,
    parse_definition,
    parse_definitions,
    parse_file,
    parse_header,
    parse_term,
)
from pcf.surface.parser.hints import FOREIGN_WORDS
from pcf.surface.parser.lexicon import NEW_WORDS

__all__ = [
    "FOREIGN_WORDS",
    "NEW_WORDS",
    "Definition",
    "parse_definition",
    "parse_definitions",
    "parse_file",
    "parse_header",
    "parse_term",
]
