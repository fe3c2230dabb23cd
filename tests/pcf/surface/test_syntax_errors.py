import re
from random import Random

import pytest

from msiam_base.text.diagnostics import SourceError
from pcf.surface.printer import show_term
from tests.pcf.surface.trees import Trees, shape, term


def error_of(text, ordinary=()):
    with pytest.raises(SourceError) as raised:
        term(text, ordinary)
    return raised.value


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("[1; 2]", ";", "`[1, 2]`"),
        ("x : xs", ":", "`x :: xs`"),
        ("(1 : [])", "[", "`x :: xs`"),
        ("match l with (x : xs) -> 1", ":", "`x :: xs`"),
        ("2 ** 3", "*", "`x ^ y`"),
        ("n `mod` 2", "`", "`x % y`"),
        ("if a and b then 1 else 2", "and", "`x && y`"),
        ("letrec f x = x > 0 and x < 9 in f", "9", "`x && y`"),
        ("letrec f x = g x and g 0 = 1 in f", "0", "only `match`"),
        ("let x = 1 and y = 2 in x", "and", "only a `letrec`"),
        ("a & b", "&", "`x && y`"),
        ("a | b", "|", "`||`"),
        ("!x", "!", "`not x`"),
        ("a <> b", ">", "`x != y`"),
        ("a /= b", "=", "`x != y`"),
        ("a === b", "=", "`x == y`"),
        ("x = 3", "=", "`let x = ... in ...`"),
        ("let f x = x = 3 in f", "=", "`==`"),
        ("if a then x = 1 else b", "=", "`==`"),
        ("x += 1", "=", "never changes"),
        ("0 < x <= 5", "<=", "`x < y && y <= z`"),
        ("a < b > c", ">", "`x < y && y > z`"),
        (r"\x -> x", "->", r"`\x. body`"),
        ("fun x => x", "=", r"`\x. body`"),
        ("lambda x: x", ":", r"`\x. body`"),
        ("def f(x): x", ":", "`let f x = ... in ...`"),
        ("f 1 where f x = x", "=", "comes before its use"),
        ("let x <- f in x", "-", "`let x = ... in ...`"),
        ("let x : num = 3 in x", ":", "`(x : num)`"),
        ("let a, b = p in a", ",", "`(x, y)`"),
        ("let x = 1, 2 in x", ",", "`(x, y)`"),
        ("let x = 1", "", "an `in` joins it"),
        ("let f x :: xs = x in f", "::", "`(x :: rest)`"),
        ("let f 0 = 1 in f", "0", "only `match`"),
        ("case x of\n A -> 1", "->", "`match xs with"),
        ("match x: A", ":", "`match xs with"),
        ("match x with A | B -> 1", "|", "one pattern"),
        ("match x with y when y > 0 -> 1", "when", "no guard"),
        ("match x with 0.5 -> 1", "0.5", "`if x == ...`"),
        ("type t = Some of num in 1", "of", "`Some num bool`"),
        ("type t = N t * t in 1", "*", "`N num (list num) (num * bool)`"),
        ("type t = some | none in 1", "some", "a capital"),
        ("type 'x t = Some 'x in 1", "'x", "follow its name"),
        ("data T = A | B", "=", "`type shape"),
        ("(x : ())", ")", "`unit`"),
        ("if a then 1 elif b then 2 else 3", "then", "`else if`"),
        ("if a then 1", "", "both branches"),
        ("if a: 1 else: 2", ":", "`if c then x else y`"),
        ("a ? 1 : 2", "?", "`if c then x else y`"),
        ('"heads"', '"heads"', "no strings"),
        ("'h'", "'h'", "no strings"),
        ("xs ++ ys", "+", "`append xs ys`"),
        ("xs @ ys", "@", "`append xs ys`"),
        ("[1..5]", ".", "`range 1 6`"),
        ("[x | x <- xs]", "|", "`map f xs`"),
        ("[f x for x in xs]", "in", "`map`"),
        ("List.map f xs", ".", "no name has a point"),
        ("p.1", ".", "`let <x, y> = p`"),
        ("1.5 *. x", ".", "no point"),
        ("map (+1) xs", "+", "is no function"),
        ("map (* 2) xs", "*", "is no function"),
        ("x |> f", "|", "`f x`"),
        ("(* a\n comment *) 1", "*", "a comment runs"),
        ("// a comment\n1", "//", "a comment runs"),
        ("{- a comment -} 1", "{", "a comment runs"),
        ("{x = 1}", "{", "a tuple or a constructor"),
        ("1 + $add", "$", "only the core"),
        ("input n = 3 in memory quantum let x = n in x", "let", "at the top"),
        ("<a == b, c>", "==", "`(x == y)`"),
        ("<n < 2, 3>", "", "`(x < y)`"),
        ("<a > b, c>", "<a >", "`(x > y)`"),
        ("let p = <c, a > b> in p", "in", "`(x > y)`"),
    ],
)
def test_a_habit_of_another_language_is_told_what_to_write(text, place, advice):
    error = error_of(text)
    assert error.span.text == place and advice in error.hint


def test_a_foreign_word_that_the_file_binds_is_not_blamed():
    assert "`else if`" not in error_of("let elif = 1 in if a then elif then").hint


def test_an_error_that_follows_from_a_bound_word_shows_the_binding():
    assert str(error_of("let match = 1 in\nmatch xs with [] -> match")) == (
        "<text>:2:10: error: expected the end of the file, found `with`\n"
        "1 | let match = 1 in\n"
        "  |     ----- bound here\n"
        "2 | match xs with [] -> match\n"
        "  |          ^^^^\n"
        "hint: `match` is no keyword in a file that binds it: give that variable another name"
    )
    assert "no keyword" not in error_of("let match = 1 in match)").hint
    assert "the name of an operation" in error_of("tick 1 in 2", ordinary=["tick"]).hint


def test_a_second_function_is_never_read_as_a_comparison():
    assert error_of("let and x y = x in (letrec f x = x and g y = y in f)").span.text == "="


def test_faults_are_met_in_reading_order_despite_the_look_ahead():
    assert error_of("a < b + , ?").span.text == ","


def test_a_mutated_text_gives_a_tree_that_prints_or_an_error():
    random, trees, errors = Random(0), 0, 0
    odd = [*"<>,|=:.-+!'\"⊗⟨⟩[]()", ">=", "->", "rec", "and", "with", "fun", "let rec", "0.5", "é"]
    for _ in range(3000):
        words = re.findall(r"\w+|\s+|.", show_term(Trees(random).term(2)))
        at = random.randrange(len(words))
        words[at : at + random.randint(0, 2)] = random.choices(random.choice([odd, words]), k=random.randint(0, 2))
        try:
            tree = term("".join(words))
        except SourceError as error:
            errors += "error: " in str(error)
        else:
            assert shape(term(show_term(tree))) == shape(tree), "".join(words)
            trees += 1
    assert trees + errors == 3000 and min(trees, errors) > 300
