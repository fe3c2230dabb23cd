"""What to write instead, for the habits of other languages."""

from __future__ import annotations

# For a name that nothing binds.
FOREIGN_WORDS = {
    "mod": "the remainder is `x % y`",
    "div": "the quotient, rounded down, is `x // y`",
    "or": "write `x || y`",
    "xor": "on bools, write `x != y`",
    "True": "write `true`",
    "False": "write `false`",
    "elif": "write `else if`",
    "case": "write `match xs with [] -> ... | x :: rest -> ...`",
    "function": "write `\\xs. match xs with [] -> ... | x :: rest -> ...`",
    "lambda": "write a function as `\\x. body`",
    "def": "define a function by `let f x = ... in ...`, or by `letrec` if it calls itself",
    "where": "a definition comes before its use: write `let x = ... in ...`",
    "return": "a function gives the value of its body, with no `return`",
    "print": "a program's answer is the value of its last term, with no `print`",
}
