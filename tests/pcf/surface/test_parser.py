import itertools
import re
from collections import Counter
from random import Random

import pytest
from gmpy2 import mpq

from msiam_base.descent import descend
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source
from msiam_base.text.tokens import END
from pcf.surface import syntax
from pcf.surface.parser import NEW_WORDS, angles, parse_definitions, parse_file, parse_header, parse_term, reader
from pcf.surface.parser.terms import Parser, Within
from pcf.surface.printer import show_term
from tests.pcf.surface.trees import Trees, nodes, shape, term


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("a || b && c == d :: e + f * -g ^ h i", "a || (b && (c == (d :: (e + (f * (-(g ^ (h i))))))))"),
        ("-a b ^ c * d + e :: f == g && h || i", "((((((-((a b) ^ c)) * d) + e) :: f) == g) && h) || i"),
        ("a - b + c - d", "((a - b) + c) - d"),
        ("a / b // c % d * e", "(((a / b) // c) % d) * e"),
        ("a :: b :: c", "a :: (b :: c)"),
        ("a ^ b ^ c", "a ^ (b ^ c)"),
        ("2 ^ -k * 3", "(2 ^ (-k)) * 3"),
        ("f -1", "f - 1"),
        ("n -one -o", "(n - one) - o"),
        ("x--comment\n+ 1 # another", "x + 1"),
        ("2 × 3 · 4 ≤ 5 && a ≠ b && a ≥ b", "2 * 3 * 4 <= 5 && a != b && a >= b"),
        # A keyword's form runs as far right as it can.
        ("1 + if a then b else c + 2", "1 + (if a then b else (c + 2))"),
        (r"f :: \x. x :: g", r"f :: (\x. (x :: g))"),
        ("-let x = 1 in x < 2 && y", "-(let x = 1 in ((x < 2) && y))"),
        ("a < if b then c else d < e", "a < (if b then c else (d < e))"),
        ("2 * match x with A -> 1 + 1 | B -> 2 + 2", "2 * (match x with | A -> (1 + 1) | B -> (2 + 2))"),
        ("match x with A -> match y with B -> 1 | C -> 2", "match x with A -> (match y with B -> 1 | C -> 2)"),
        # Tuples and comparisons.
        ("f <a, b> c", "f (a, b) c"),
        ("(f < a, b > c)", "f (a, b) c"),
        ("f <<a,b>,c>", "f ((a, b), c)"),
        ("f <a,g <b,c>>", "f (a, g (b, c))"),
        ("a < f <b, c>", "a < (f (b, c))"),
        ("<a,b><c,d>", "(a, b) (c, d)"),
        ("<a,b>==<c,d>", "(a, b) == (c, d)"),
        ("a < b && c > d", "(a < b) && (c > d)"),
        ("(a < b, c < d)", "((a < b), (c < d))"),
        ("(a < b, c >= d)", "((a < b), (c >= d))"),
        ("[a < b, c == d, e > f]", "[(a < b), (c == d), (e > f)]"),
        ("(a < f (b, c), [d > e])", "((a < f (b, c)), [(d > e)])"),
        ("(if a < b then c else d, e > f)", "(if (a < b) then c else d, (e > f))"),
        ("(match x with A -> a < b | B -> c, d > e)", "(match x with A -> (a < b) | B -> c, (d > e))"),
        ("(f <match x with A -> a | B -> b, c>)", "f (match x with A -> a | B -> b, c)"),
        ("(f <if a < b then c > d else e, [g > h]>)", "f (if a < b then c > d else e, [g > h])"),
        ("(f <let <a, b>= c in a, (d < e)>)", "f (let (a, b) = c in a, d < e)"),
        # The paper's pairs.
        ("H x ⊗ y + 1 ⊗ z", "<H x, <y + 1, z>>"),
        (r"let x ⊗ y ⊗ z = p in \a ⊗ b. a ⊗ b", r"let <x, y, z> = p in \<a, b>. <a, b>"),
        ("match p with x :: xs ⊗ 1 -> x", "match p with <x :: xs, 1> -> x"),
        # Parameters, as the core spells them.
        ("U[.5, 1., +2 - +.25e1]", "U [0.5, 1.0, 2 - 2.5]"),
        ("flip .5", "flip 0.5"),
        (r"\x.1", r"\x. 1"),
        ("map (flip) [p]", "(map flip) [p]"),
        ("map flip ([p])", "(map flip) [p]"),
        # What people type first.
        ("let rec f x = g x and g x = f x in f", "letrec f x = g x and g x = f x in f"),
        ("let rec f = fun x y -> x in f", "letrec f x y = x in f"),
        (r"letrec f = \x. x in f", "letrec f x = x in f"),
        ("if n = 0 || (m = 1) then a else b", "if n == 0 || m == 1 then a else b"),
        ("observe n = 0 in n", "observe n == 0 in n"),
        # Types.
        ("(f : list num * α ⊗ 'x → bool ⊸ unit)", "(f : ((list num) * (a * 'x)) -> (bool -o unit))"),
        ("(f : !(a -> a) -oa)", "(f : (!(a -o a)) -o a)"),
        ("type t x = | A | B x (t x) in A", "type t x = A | B (x) (t (x)) in A"),
        ("match x with Node Leaf -1 :: [] -> 0", "match x with (Node (Leaf) (-1)) :: [] -> 0"),
    ],
)
def test_two_spellings_are_one_term(text, same):
    assert shape(term(text)) == shape(term(same))


def test_the_leaves_of_a_tree():
    number, decimal, new, unit, truth = term("(007, 2.5e-1, new, (), true)").parts
    assert (type(number), number.value) == (syntax.Numeral, 7)
    assert (type(decimal), decimal.value) == (syntax.Decimal, mpq(1, 4))
    assert (type(new), type(unit), type(truth), truth.name) == (syntax.New, syntax.Unit, syntax.Name, "true")
    cases = term("match x with true -> 0 | -3 -> 0 | Leaf -> 0 | leaf -> 0").cases
    assert [shape(case) for case, _ in cases] == [
        ("LiteralPattern", (bool, True), None),
        ("LiteralPattern", (int, -3), None),
        ("ConstructorPattern", (str, "Leaf"), (), None),
        shape(term(r"\leaf. 0").pattern),
    ]


def test_each_node_has_the_place_of_its_text():
    assert [node.span.text for node in nodes(term("(a + b) * -f (c) ^ 1. :: [x]")) if node.span.text[1:]] == [
        "(a + b) * -f (c) ^ 1. :: [x]",
        "(a + b) * -f (c) ^ 1.",
        "a + b",
        "-f (c) ^ 1.",
        "f (c) ^ 1.",
        "f (c)",
        "1.",
        "[x]",
    ]


@pytest.mark.parametrize("word", NEW_WORDS)
@pytest.mark.parametrize(
    "text",
    [
        "let W = 1 in W",
        "let W x y = x in W 1 (W 2 3)",
        "letrec f x W = W x in f",
        "letrec W x = W x in 1 + W",
        r"\(W : a). W",
        "let <x, W> = p in x < W",
    ],
)
def test_a_new_word_is_a_name_in_a_file_that_binds_it(text, word):
    assert show_term(term(text.replace("W", word))) == show_term(term(text)).replace("W", word)


def test_the_other_new_words_stay_keywords():
    tree = term("let and x y = x in let true = 1 in match and with true -> 0 | false -> 1")
    assert [type(case) for case, _ in tree.body.body.cases] == [syntax.Bind, syntax.LiteralPattern]


def test_rec_is_a_function_if_the_file_calls_it():
    tree = term("let rec f x = f x in rec succ 1")
    assert (type(tree), tree.pattern.name) == (syntax.Let, "rec")


def test_an_operation_of_the_memory_is_no_keyword():
    assert [atom.name for atom in term("tick x", ordinary=["tick", "H"]).atoms] == ["tick", "x"]
    assert isinstance(term("tick x in y", ordinary=["H"]), syntax.Command)


def test_the_header_is_read_alone():
    source = Source('use "a.ph" memory tick use "b.ph" let 1 2 3')
    memory, uses = parse_header(source)
    assert (memory.text, [use.span.text for use in uses]) == ("tick", ['"a.ph"', '"b.ph"'])
    assert parse_header(Source("match x")) == parse_header(Source("$add x")) == (None, ())
    assert parse_file(Source("memory tick tick 1 in 2")).term.span.text == "tick 1 in 2"


def test_a_term_alone_has_no_header():
    assert [atom.name for atom in parse_term(Source("memory quantum")).atoms] == ["memory", "quantum"]


def test_only_the_prelude_has_the_operations_on_values():
    first, second = parse_definitions(Source("let f x = $make.cons[2] x in\nletrec g x = h x and h x = x in"))
    assert (first.value.body.atoms[0].name, len(second.functions)) == ("$make.cons", 2)
    with pytest.raises(SourceError, match="unexpected character `\\$`"):
        term("1 + $add")


class Backtracking(Parser):
    """The rule for `<` as it is stated: try to read a tuple there."""

    def _opens_tuple(self, within):
        if within is Within.ANGLES:
            return True
        mark = self.mark()
        try:
            descend(self._atom())
        except SourceError:
            return False
        finally:
            self.reset(mark)
        return True


def reading(kind, text):
    parser = kind(Source(text), ())
    try:
        tree = descend(parser.term())
    except SourceError:
        return None
    return shape(tree) if parser.at(END) else None


def test_the_look_ahead_agrees_with_backtracking_on_all_short_texts():
    read = 0
    for marks in itertools.product(["<", ">", ",", "==", "> ,", "+ <"], repeat=5):
        text = "(x " + " x ".join(marks) + " x)"
        expected = reading(Backtracking, text)
        assert reading(Parser, text) == expected, text
        read += expected is not None
    assert read > 200


def test_it_agrees_on_random_terms_that_have_lost_some_brackets():
    read = 0
    for seed in range(1000):
        random = Random(seed)
        text = show_term(Trees(random).term(3))
        for _ in range(6):
            text = re.sub(r"\(([^()]*)\)", lambda found, it=random: found[it.random() < 0.5], text)
        text = f"(y < {text}, y > y)"
        expected = reading(Backtracking, text)
        assert reading(Parser, text) == expected, text
        read += expected is not None
    assert read > 200


@pytest.mark.parametrize(
    "text",
    [
        " && ".join(["a < b"] * 2000),
        "[" + ", ".join(["a < b"] * 2000) + "]",
        "f <a, " * 2000 + "b" + ">" * 2000,
        "a < (" * 2000 + "b" + ")" * 2000,
        "a < let x = b in " * 2000 + "b",
    ],
    ids=["and", "list", "tuples", "brackets", "lets"],
)
def test_no_token_is_read_more_than_a_few_times(text, monkeypatch):
    reads = Counter()
    after = Parser._after
    monkeypatch.setattr(Parser, "_after", lambda self, token: reads.update([token.end]) or after(self, token))
    term(text)
    assert max(reads.values()) <= 3


DEEP = {
    "brackets": ("(", "1", ")"),
    "lists": ("[", "1", "]"),
    "tuples": ("f <1, ", "1", ">"),
    "cases": ("match x with _ -> ", "1", ""),
    "values": ("let x = ", "1", " in x"),
}
CHAINS = [
    "let x = 1 in ",
    "if a then b else ",
    "1 + ",
    "1 :: ",
    "2 ^ ",
    "- ",
    "\\x. ",
    "tick 1 in ",
    "1 + let x = 1 in ",
]


def nested(depth):
    texts = [opening * depth + middle + closing * depth for opening, middle, closing in DEEP.values()]
    opening, closing = "(" * depth, ")" * depth
    return [
        *texts,
        f"\\{opening}x{closing}. x",
        f"match x with {'(S ' * depth}x{closing} -> x",
        f"(x : {opening}a{closing})",
    ]


def test_depth_needs_no_stack():
    for text in nested(3000):
        assert term(text).span.end > 3000


def test_nesting_has_a_limit_and_a_chain_does_not_count(monkeypatch):
    monkeypatch.setattr(reader, "MAX_NESTING", 50)
    monkeypatch.setattr(angles, "MAX_NESTING", 50)
    for text in nested(60):
        with pytest.raises(SourceError, match=r"more than 50 (levels deep|brackets and `<`s)") as raised:
            # It is refused before the rest is looked at.
            term(text + " ?")
        assert raised.value.span.start < len(text)
    for link in CHAINS:
        assert term(link * 200 + "1").span.end > 200
