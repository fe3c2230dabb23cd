import pytest

import msiam


@pytest.mark.parametrize(
    ("text", "type_"),
    [
        ("1 + 1", "num"),
        ("((), 0.5, true)", "unit * num * bool"),
        ("[]", "list 'x"),
        ("[[(1 + 1, H new)]]", "list (list (num * a))"),
        ("map", "!('x -o 'y) -o list 'x -o list 'y"),
        ("filter", "!('x -o bool) -o list 'x -o list 'x"),
        ("length", "list 'x -o num"),
        (r"\f x. (f (f x), true)", "!('x -o 'x) -o 'x -o 'x * bool"),
        (r"\f x. (f x, true)", "('x -o 'y) -o 'x -o 'y * bool"),
        ("type option x = None | Some x in (Some true, None)", "option bool * option 'x"),
        ("type box a = Box a in Box true", "box bool"),
        ("type box = Box a in Box 1", "box"),
        ("let id x = x in (id true, id new, id id ())", "bool * a * unit"),
        ("let len = length in (len [()], len [true])", "num * num"),
        ("let pick c x = if c then x else not x in (pick true false, pick new (coin new))", "bool * a"),
        ("([] : list num)", "list num"),
        (r"\(f : num -> num). f", "(num -o num) -o num -o num"),
        (r"\(f : num -> num). 1.5", "!(num -o num) -o num"),
        ("let n = not in (n true, n (X new))", "bool * a"),
        (r"\(f : num -> num). f (f 1)", "!(num -o num) -o num"),
        (r"\(x : 'p) (y : 'p). (x, y, true)", "'x -o 'x -o 'x * 'x * bool"),
    ],
)
def test_inferred_types(text, type_):
    assert msiam.parse(text).type == type_


@pytest.mark.parametrize(
    ("text", "type_"),
    [
        ("(1, true)", "a * bool"),
        ("[1, 2]", "list a"),
        ("let n = 1 in (succ n, true)", "a * bool"),
        ("let n = 1 in (n + 1, 2)", "num * a"),
        ("let n = 1 in (n, n)", "num * num"),
        ("let n = 1 in let m = n in (m, m, 2)", "num * num * a"),
        ("let n = 1 in let _ = n in n", "num"),
        ("let f () = let n = 1 in let _ = n in n in f ()", "num"),
        ("let n = 1 in if true then n else 2", "num"),
        ("match 1 with 0 -> 0 | n -> n", "num"),
        ("let n = 1 in let f x = (n, x) in (f true, f ())", "(num * bool) * num * unit"),
        ("let n = 1 in let f x = (n, x) in f true", "a * bool"),
        (
            r"let hold n = \x. (n, x) in let f = hold 1 in (f (), f (), hold 2 ())",
            "(num * unit) * (num * unit) * a * unit",
        ),
        ("memory quantum (1, 2)", "a * num"),
        ("let xs = [1] in (xs == [2], 3)", "bool * a"),
    ],
)
def test_a_numeral_is_a_register_unless_it_is_used_as_a_number(text, type_):
    assert msiam.parse(text).type == type_


# Each copies or drops X in a way of its own.
NOT_LINEAR = [
    "let x = X in (x, x)",
    "let x = X in ()",
    "let xs = [X] in (xs, xs)",
    "let p = (true, X) in (p, p)",
    "type box x = Box x in let b = Box X in (b, b)",
    "type box x = Box x x in let f = Box X in (f X, f X)",
    "let dup x = (x, x) in dup X",
    "let dup x = (x, x) in let again y = dup [y] in again X",
    "let x = X in let f u = (x, u) in (f (), f ())",
    r"let hold x = \u. (x, u) in let f = hold X in (f (), f ())",
    r"let hold x = \u. (x, u) in let wrap y = hold y in let f = wrap X in (f (), f ())",
    r"let make () = let x = X in \(). x in let f = make () in (f (), f ())",
    r"let x = X in let make () = \(). x in let f = make () in (f (), f ())",
    r"let both f = (f (), f ()) in let x = X in both (\(). x)",
    r"let id f = f in let x = X in let g = id (\(). x) in (g (), g ())",
    r"let x = X in let p = ((\(). x), true) in let (f, _) = p in let (g, _) = p in (f (), g ())",
    r"(\use. let pass f = use f in let x = X in pass (\(). x)) (\f. (f (), f ()))",
    r"let x = X in map (\u. (u, x)) [true]",
    "let x = X in letrec f u = (x, u) in f ()",
    "let x = X in letrec f u = g u and g u = (x, u) in f ()",
    "let x = X in if true then [x] else []",
    "let x = X in true && (discard x in true)",
    "let x = X in match true with true -> [x] | false -> []",
    "match [X] with [] -> [] | _ :: rest -> rest",
    "match [X] with [x] -> [x] | _ -> []",
    "let x = X in input y = x in y",
    "length [X]",
    "nth 0 [X]",
    "replicate 2 X",
    "fst (true, X)",
]


@pytest.mark.parametrize("text", NOT_LINEAR)
def test_a_value_may_be_copied_or_dropped_and_a_register_may_not(text):
    assert msiam.run(msiam.parse(text.replace("X", "(1 + 1)"))).converges.exact == "1"
    with pytest.raises(msiam.Error, match=r"linear variable|holds a register"):
        msiam.run(msiam.parse(text.replace("X", "(H new)")))


@pytest.mark.parametrize(
    "text",
    [
        "let f x = x in let q = f (H new) in let b = f true in (q, b, b)",
        "letrec f x = g x and g x = x in let q = f (H new) in let b = g true in (q, b, b)",
        # One use of a function copies its result, and another has a register in it.
        r"let hold x = \u. (x, u) in let f = hold true in (f (), f (), hold (H new) ())",
        r"let id f = f in let g = id X in let q = H new in (g new, g new, id (\(). q) ())",
        # A function that is copied elsewhere may stand where a linear one does.
        r"let apply f = f new in let q = H new in let g = X in (apply (\r. CNOT <q, r>), apply g, g new)",
        r"let q = H new in let g = X in (g new, (if true then \r. discard r in q else discard q in g) new)",
        "type tree = One a | Two tree tree in discard Two (One new) (One (H new)) in true",
    ],
)
def test_linearity_is_checked_for_each_use_apart(text):
    assert msiam.run(msiam.parse(text)).converges.lower == pytest.approx(1)


def test_data_that_is_declared_with_a_register_is_linear():
    with pytest.raises(msiam.Error, match="linear variable `t` is used twice"):
        msiam.parse("type tree = Leaf | Node (list a) in let t = Leaf in (t, t)")


ERRORS = r"""
<text>:1:1: error: `length` drops what it is given, and here that holds a register
1 | length [H new, new]
  | ^^^^^^ here it has type `list a -o num`
hint: `let (n, xs) = count xs in` gives the list back with its length

<text>:1:31: error: linear variable `x` is used twice, at this use of `dup`
1 | let dup x = (x, x) in (dup 1, dup (H new))
  |              -  -             ^^^ here it has type `a -o a * a`
  |                 needed again here
  |              consumed here
hint: a value may be used any number of times, but a register, and data that holds one, exactly once

<text>:1:31: error: linear variable `q` is captured by a function that is copied
1 | let q = H new in map (\x. (x, q)) [1, 2]
  |                  ---  -       ^ captured here
  |                       this function is copied
  |                  `map` may call it any number of times
hint: pass `q` to the function as an argument, or use the function exactly once

<text>:1:5: error: linear variable `_` is never used
1 | let _ = H new in true
  |     ^ bound here
hint: `_` drops only a value: give this a name, and `discard` that

<text>:1:17: error: a condition is a `bool` or a register, and this one has type `num`
1 | letrec f n = if n then 1 else n * f (n - 1) in f 3
  |                 ^             - its type comes from here
hint: write `== 0` or `!= 0`: PCF and C disagree on which a number means

<text>:1:17: error: a condition is a `bool` or a register, and this one has type `num`
1 | let n = 3 in if n then n else 0
  |                 ^      - its type comes from here
hint: write `== 0` or `!= 0`: PCF and C disagree on which a number means

<text>:1:25: error: this `match` has no case for `B 1 (B _ _)`
1 | type t = A | B num t in match A with A -> 0 | B 0 (B _ _) -> 1 | B _ A -> 2
  |                         ^^^^^^^
hint: add that case, or end with `| _ -> ...`

<text>:1:1: error: a list or a constructor cannot hold a function
1 | [H, X]
  | ^^^^^^
hint: hold a constructor that stands for it, and `match` on that; or use a tuple

<text>:1:25: error: this has type `bool`, but `unit` is wanted
1 | letrec f x = f () == (f true : num) in f
  |                         ^^^^
hint: there is no polymorphic recursion: inside its own `letrec`, a function has just one type

<text>:1:1: error: only values can be compared, and `a` is no value
1 | H new == H new
  | ^^^^^^^^^^^^^^
hint: `read` gives the number in a register

<text>:1:1: error: this has type `a`, but `num` is wanted
1 | H new + 1
  | ^^^^^
hint: `read r` consumes a register, and gives the number in it

<text>:1:24: error: this has type `num * num`, but `num` is wanted
1 | let f x y = x + y in f (1, 2)
  |                        ^^^^^^
hint: `f x y` and `f (x, y)` differ: call a function as its definition writes it

<text>:1:15: error: unbound name `f`
1 | let f n = 1 + f n in f 3
  |               ^
hint: a function that calls itself is defined by `letrec f`, not by `let`

<text>:1:1: error: unbound name `lenght`
1 | lenght [1]
  | ^^^^^^
hint: did you mean `length`?

<text>:1:1: error: the memory `integer` has no operation `H`
1 | H (succ new)
  | ^
hint: no built-in memory has both `H` and `succ`, but numbers and random choice need none: write `n + 1`, `flip p` or `uniform n`

<text>:1:3: error: the memory `quantum` has no numeral above 1
1 | H 5
  |   ^
hint: it may be computed with, as a number, but here it stands for a register
""".strip().split("\n\n")  # noqa: E501


@pytest.mark.parametrize("message", ERRORS, ids=lambda message: message.splitlines()[1][4:44])
def test_errors_word_for_word(message):
    text = message.splitlines()[1].removeprefix("1 | ")
    with pytest.raises(msiam.Error) as raised:
        msiam.run(msiam.parse(text))
    assert str(raised.value) == message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("type t = A | A in A", "the constructor `A` is declared twice"),
        ("type t x x = A in A", "the parameter `x` is declared twice"),
        ("type t = A int in 1", "write `num`"),
        ("type t = A 'x in 1", "a parameter goes before the `=`"),
        ("type t = A list in 1", "the type `list` takes 1 argument, not 0"),
        ("type t = A (a -o a) in 1", "cannot hold a function"),
        ("type t x = A x in A H", "cannot hold a function"),
        ("let wrap x = [x] in wrap H", "cannot hold a function"),
        ("type t = A num in match A 1 with A -> 1", "`A` has 1 field, and this pattern has 0"),
        ("type t = Abc in match Abc with Abd -> 1", "did you mean `Abc`"),
        ("(type t = A in A) == (type t = A in A)", "two `type` declarations have one name"),
        ("let q = new in true && test q", "`&&` may skip its right side"),
        ("let r = new in input q = r in q", "a default may be replaced"),
        ("type t = A (num, num) in 1", "`(num * num)`"),
        ("let xs = [true] in (true : xs)", "write `::`"),
        ("match (1, 2) with (x, x) -> 1", "`x` is bound twice"),
        ("letrec f x = x and f y = y in 1", "`f` is defined twice"),
        ("match H new with 0 -> 1 | _ -> 2", "`match read r with`"),
        ("(H, true) == (X, true)", "only values can be compared"),
        ("discard H in true", "`discard` takes registers or data"),
        ("input f = H in f", "an `input` cannot be a function"),
        ("not [true]", "`not` takes a `bool` or a register"),
        ("tick true in 1", "this has type `bool`, but `num` is wanted"),
        ("letrec f xs = xs :: xs in f", "infinite type"),
        (r"(\(f : num -o num). f (f 1)) (\x. x + 1)", "annotated as linear"),
        ("(Rz[1, 2] new, true)", "`Rz` takes 1 parameter, not 2"),
        ("(Rz new, true)", "`Rz` takes 1 parameter, not 0"),
        ("Unitary[0, 0, 1, 0, 1, 0, 0, 0] true", "an operation takes a tuple of registers"),
        ("(Unitary[0, 0, 1, 0, 1, 0, 0, 0] (new, new), true)", "takes 1 register, not 2"),
        ("(MCU[2, 0, 0, 0, 0] ((new, new), new), true)", "with no tuple inside it"),
        ("(flip[3/2] new, true)", "`flip` cannot take 3/2"),
        ("_uniform 3", "unbound name `_uniform`"),
    ],
)
def test_other_errors(text, message):
    with pytest.raises(msiam.Error) as raised:
        msiam.run(msiam.parse(text))
    assert message in str(raised.value)
    assert "<prelude>" not in str(raised.value)


@pytest.mark.parametrize(
    ("text", "memory"),
    [
        ("not true", "integer"),
        ("flip 0.5 && uniform 2 == 0", "integer"),
        ("(not 1, true)", "probabilistic"),
        ("(flip[0.5] new, 7 + 1)", "probabilistic"),
        ("(H (not new), max 1 2)", "quantum"),
        ("(uniform[2] new, true)", "stochastic"),
        ("type gate = H | X in [H, X]", "integer"),
    ],
)
def test_the_default_memory_is_the_first_with_every_operation(text, memory):
    assert msiam.run(msiam.parse(text)).memory == memory


def advised_memory(text, memory):
    try:
        msiam.run(msiam.parse(text), memory=memory)
    except msiam.Error as error:
        return error.hint.rstrip("`").rpartition(" ")[2] if "--memory" in error.hint else None
    return None


@pytest.mark.parametrize("memory", ["integer", "probabilistic", "quantum", "stochastic"])
@pytest.mark.parametrize("text", ["H (succ new)", "succ (coin new)", "(uniform[2] new, X new)", "H 5", "succ 5"])
def test_hints_to_change_the_memory_do_not_go_in_a_circle(text, memory):
    if advised := advised_memory(text, memory):
        assert advised_memory(text, advised) is None
    assert advised_memory("succ 5", "quantum") == "integer"


def test_a_condition_that_is_a_register_only_by_default_gets_a_note():
    result = msiam.run(msiam.parse("let sick = if flip 0.1 then 1 else 0 in\nobserve sick in true"))
    assert result.converges.exact == "9/10"
    assert any("the condition at line 2, column 9 comes from a numeral" in note for note in result.notes)
    for text in ("if 1 then 2 else 3", "if succ 1 then true else false", "if 1 == 1 then true else false"):
        assert not msiam.run(msiam.parse(text)).notes
