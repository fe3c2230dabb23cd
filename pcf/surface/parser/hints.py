"""What to write instead, when a text has the habits of another language.

The grammar's rules know nothing of these. They fail as they would, and `advised` then looks at the place.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from msiam_base.text.diagnostics import Label, SourceError
from msiam_base.text.tokens import Token
from pcf.parser.common import FUNCTION_HINT
from pcf.parser.lexicon import PATH
from pcf.surface.parser.reader import Reader

MATCH_HINT = "write `match xs with [] -> ... | x :: rest -> ...`"
_LOOP = "a loop is a `letrec`, or `map`, `filter` or `fold` on a list such as `range 0 n`"
_REMAINDER = "the remainder is `x % y`"
_QUOTIENT = "the quotient, rounded down, is `x // y`"

# For a name that nothing binds.
FOREIGN_WORDS = {
    "mod": _REMAINDER,
    "div": _QUOTIENT,
    "or": "write `x || y`",
    "xor": "on bools, write `x != y`",
    "True": "write `true`",
    "False": "write `false`",
    "elif": "write `else if`",
    "case": MATCH_HINT,
    "function": "write `\\xs. match xs with [] -> ... | x :: rest -> ...`",
    "lambda": FUNCTION_HINT,
    "def": "define a function by `let f x = ... in ...`, or by `letrec` if it calls itself",
    "data": "write, for example, `type shape = Dot | Line num in ...`",
    "where": "a definition comes before its use: write `let x = ... in ...`",
    "for": _LOOP,
    "while": _LOOP,
    "return": "a function gives the value of its body, with no `return`",
    "print": "a program's answer is the value of its last term, with no `print`",
    "memory": "`memory` goes at the top of the file",
    "use": "`use` goes at the top of the file",
}

# If one of these words was meant as a keyword and is read as a name, the parser stops at one of these tokens.
_STOPS = {
    "match": ("with",),
    "with": ("->", "|"),
    "and": ("=",),
    "type": ("=",),
    "input": ("=",),
    "observe": ("in",),
    "tick": ("in",),
    "fun": ("->",),
    "elif": ("then", ":"),
    "case": ("->", "|"),
    "function": ("->", "|"),
    "lambda": (":", ".", "->", ","),
    "def": (":", "="),
    "data": ("=",),
    "where": ("=",),
    "for": ("in", "="),
    "while": (":",),
    "memory": ("let", "letrec", "type", "input", "if", "match"),
    "use": (PATH,),
}


class _Habit(NamedTuple):
    """A hint for an error whose place the regular expression `text` matches, and whose message begins with `fault`."""

    text: str
    hint: str
    fault: str | tuple[str, ...] = ("expected", "unexpected")


_COMMENT = "a comment runs from `--` or `#` to the end of the line"
_AND = "write `x && y`, since `and` only joins the functions of a `letrec`"
_TERM = "expected a term"
_PATTERN = ("expected a pattern", "expected `=`", "expected `.`")
_TAKE_APART = f"only `match` tries one case after another: {MATCH_HINT}"

# The first that fits is given.
_HABITS = (
    _Habit(r"(?<=\()\*(?s:.*)\*\)|//|/\*", _COMMENT, _TERM),
    _Habit(r"\{-", _COMMENT),
    _Habit(r"(?<=\()(?:[+*/%^>=&|:]|[<!]=)|(?<=\([-<])\)", "an operator is no function: write `\\x. x + 1`", _TERM),
    _Habit(r"(?<=\*)\*", "a power is `x ^ y`", _TERM),
    _Habit(r"(?<=<)>|(?<=/)=|(?<=!=)=", "write `x != y`", _TERM),
    _Habit(r"(?<===)=", "write `x == y`", _TERM),
    _Habit(r"(?<=[-+*])=|:=", "a variable never changes: bind a new one by `let x = x + 1 in ...`"),
    _Habit(r"(?<=\+)\+|@", "join two lists by `append xs ys`, and add 1 by `n + 1`"),
    _Habit(r"(?<=[-+*/])\.", "`+ - * /` serve for all numbers, with no point", _TERM),
    _Habit(r"\.\.", "`range 1 6` is the list from 1 to 5"),
    _Habit(r"(?<=[\w)\]])\.\w", "no name has a point: write `length xs`, and take a pair apart by `let <x, y> = p`"),
    _Habit(r"(?<=<)-", "write `let x = ... in ...`", "expected a pattern"),
    _Habit(r"\|>", "write `f x` for `x |> f`"),
    _Habit(r"\|", 'write `map f xs` or `filter f xs` for a list\'s comprehension, and `||` for "or"', "expected `]`"),
    _Habit(r"\|", "each case has one pattern, and a body of its own", "expected `->`"),
    _Habit(r"(?:when|if)\b", "a case has no guard: put an `if` after the arrow", "expected `->`"),
    _Habit(r"\|", 'write `||` for "or". A case after `|` belongs to a `match ... with`', "expected the end"),
    _Habit(r"&", "write `x && y`", "unexpected"),
    _Habit(r"and( +\w+)+ *=(?!=)", "only a `letrec` joins definitions by `and`: end this one with `in`"),
    _Habit(r"and\b", _AND),
    _Habit(r"[!~¬]", "write `not x`", (_TERM, "unexpected")),
    _Habit(r"`", f"{_REMAINDER}, and {_QUOTIENT}"),
    _Habit(r";", "a list has commas, as in `[1, 2]`, and steps are joined by `let ... in`"),
    _Habit(r"[{}]", "group by round brackets, and keep fields together in a tuple or a constructor"),
    _Habit(r"\?", "write `if c then x else y`"),
    _Habit(r"\$", "only the core has `$` operations, and it has no infix operators, lists or `match`"),
    _Habit(r"['(]", "a type's parameters follow its name: write `type box x = Box x`", "expected the name of a type"),
    _Habit(r"[\"']", "there are no strings: name the cases by a type, as in `type side = Heads | Tails in ...`"),
    _Habit(r"[0-9]", _TAKE_APART, _PATTERN),
    _Habit(r"::", "put this parameter in brackets, as in `(x :: rest)`", _PATTERN),
    _Habit(r":", "a type goes in brackets, with its name or its term: `(x : num)`", _PATTERN),
    _Habit(r":", "write `if c then x else y`", "expected `then`"),
    _Habit(r":", MATCH_HINT, "expected `with`"),
    _Habit(r":", "put an item before a list by `x :: xs`, and give a type in brackets, as in `(x : num)`"),
    _Habit(r"\[", "put an item before a list by `x :: xs`. The type of a list is `list num`", "expected a type"),
    _Habit(r"(?<=\w),(?= *(?:num|bool|unit|list|a)\b)", "the type of a pair is `(num * num)`", "expected `)`"),
    _Habit(r"(?<=\()\)", "the type of `()` is `unit`", "expected a type"),
    _Habit(r"=(?!>)", "compare by `==`, and define by `let x = ... in ...`", ("expected `in`", "expected the end")),
    _Habit(r"=(?!>)", "compare by `==`", "expected `else`"),
    _Habit(r",", "a tuple has brackets: write `(x, y)`", ("expected `=`", "expected `with`", "expected `->`")),
    _Habit(r",", "a tuple has brackets: write `(x, y)`", ("expected `in`", "expected `else`")),
    _Habit(r"", "an `if` always has both branches: write `if c then x else y`", "expected `else`"),
    _Habit(r"", "an `in` joins it to the rest of the program", "expected `in`"),
)


def advised(error: SourceError, reader: Reader | None, names: Mapping[str, Token | None]) -> SourceError:
    """The error at which `reader` stopped, with the best hint. There is no reader if the first token is at fault.

    `names` has the new words that it took for names, each with the place that made it one, if the text has that.
    """
    if reader is None:
        return SourceError(error.message, error.labels, _habit(error) or error.hint)
    for word, stops in _STOPS.items():
        if word not in reader.mentioned or not reader.at(*stops):
            continue
        if word in names:
            return _hidden_keyword(error, word, names[word], reader)
        if word in FOREIGN_WORDS and word not in reader.bound:
            return SourceError(error.message, error.labels, FOREIGN_WORDS[word])
    hint = _conjunction(error) or _comparison(error, reader) or _habit(error) or error.hint
    return SourceError(error.message, error.labels, hint)


def _hidden_keyword(error: SourceError, word: str, binding: Token | None, reader: Reader) -> SourceError:
    if binding is None:
        hint = f"`{word}` is no keyword here, since it is the name of an operation or of an earlier definition"
        return SourceError(error.message, error.labels, hint)
    hint = f"`{word}` is no keyword in a file that binds it: give that variable another name"
    return SourceError(error.message, [Label(reader.span(binding), "bound here"), *error.labels], hint)


def _comparison(error: SourceError, reader: Reader) -> str | None:
    """The hint for `<n < 2, x>`, if the error is about angle brackets, and on the line of one with spaces around."""
    spaced = reader.spaced_angle
    if spaced is None or "\n" in reader.source.text[spaced.start : error.span.start]:
        return None
    if reader.previous.kind != ">" and "`>`" not in error.message:
        return None
    return f"inside `<...>`, a comparison needs round brackets: write `(x {spaced.kind} y)`"


def _conjunction(error: SourceError) -> str | None:
    """The hint for `letrec f x = x > 0 and x < 9 in`, if an `and` on the error's line has begun no definition."""
    if not error.message.startswith(("expected a name", "expected a pattern", "expected `=`", "expected `>`")):
        return None
    text, place = error.span.source.text, error.span.start
    since_definition = text[max(text.rfind("\n", 0, place), text.rfind("=", 0, place)) + 1 : place]
    defines = re.compile(r"[^=\n]*(?<![<>!])=(?!=)").match(text, place)
    return _AND if "and" in since_definition.split() and not defines else None


def _habit(error: SourceError) -> str | None:
    text, place = error.span.source.text, error.span.start
    for habit in _HABITS:
        if error.message.startswith(habit.fault) and re.compile(habit.text).match(text, place):
            return habit.hint
    return None
