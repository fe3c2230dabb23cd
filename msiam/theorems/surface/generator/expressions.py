"""The rules that give a value. Each takes the type wanted, a scope and a size, and may raise `Inapplicable`."""

from __future__ import annotations

from collections.abc import Sequence

from memories.operations import Operation
from msiam.theorems.surface.generator.derivation import Derivation, Inapplicable
from msiam.theorems.surface.generator.patterns import cases_for
from msiam.theorems.surface.generator.scopes import Scope, Variable
from msiam.theorems.surface.generator.types import (
    BOOL,
    NUM,
    REGISTER,
    Former,
    Sort,
    Type,
    function,
    instances_that_give,
    list_of,
    tuple_of,
)
from msiam_base.reals import show

_OF_FLOATS = ("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")
# Forms whose holes all take a `num`, by the type that they give. A `num` is always rational, so that it is exact, and
# π and floats stay inside a form. Whatever the holes are, no form can fault, and none makes a long list or loop.
_OF_NUMBERS = {
    NUM: (
        *("{} + {}", "{} - {}", "{} * {}", "2 - {}", "-{}", "{} / 3", "{} // 2", "{} % 3", "{} // -3", "{} % -1.5"),
        *("{} / (1 + {} ^ 2)", "2 ^ ({} // 1 % 4 - 1)", "{} * 18446744073709551616 % 7", "gcd ({} // 1) 12"),
        *("({} + pi) - pi", "{} * pi / (2 * pi)", "{} * pi // 1", "nth ({} // 1 % 2) [{}, {}]"),
        *("minimum [{}, {}]", "maximum [{}, {}]", "round {}"),
    ),
    BOOL: ("{} < {}", "{} <= {}", "{} > {}", "{} >= {}", "{} == {}", "{} != 1", "1 < {}", "{} * pi < {} + 3"),
    list_of(NUM): ("range 1 ({} // 1 % 5)", "range ({} // 1 % 3) 3"),
    list_of(REGISTER): ("fresh ({} // 1 % 3)",),
}
_RANDOM = {
    NUM: ("uniform (1 + {} // 1 % 3)", "uniform 2 + {}", "categorical [{} % 2, 0, 1]", "choose [{}, {}]"),
    BOOL: ("flip ({} % 3 / 3)", "flip (1 / (1 + {} ^ 2))", "flip 0.25 != ({} < 1)"),
}
# These fault for some numbers.
_RISKY = {
    NUM: ("1 / {}", "3 % {}", "0 ^ ({} // 1 % 3 - 1)", "uniform ({} % 3)", "categorical [{} - 1, 1]", "nth {} [4, 5]"),
    BOOL: ("flip {}",),
    list_of(NUM): ("take ({} / 2) [1, 2]",),
    REGISTER: ("init ({} / 2 % 2)",),
}


def _form(
    derivation: Derivation, templates: Sequence[str], holes: Sequence[Type] | None, scope: Scope, size: int
) -> str:
    """One of the templates, filled with terms of these types, or else with numbers."""
    template = derivation.one_of(list(filter(derivation.can_write, templates)))
    return f"({template.format(*derivation.terms(holes or [NUM] * template.count('{}'), scope, size))})"


def arithmetic(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    if wanted == REGISTER:
        return _form(derivation, [f"init ({{}} // 1 % {len(derivation.vocabulary.numerals)})"], None, scope, size)
    if wanted == NUM and derivation.chance(0.2):
        total = " + ".join(f"{name} r" for name in derivation.random.sample(_OF_FLOATS, 3))
        return _form(derivation, [f"let r = 0.3 + {{}} // 1 % 2 / 2 in floor (100 * ({total}))"], None, scope, size)
    return _form(derivation, _OF_NUMBERS.get(wanted, ()), None, scope, size)


def random_choice(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    return _form(derivation, _RANDOM.get(wanted, ()), None, scope, size)


def risk(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    return _form(derivation, _RISKY.get(wanted, ()), None, scope, size)


def logic(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    if wanted != BOOL:
        raise Inapplicable
    if derivation.chance(0.2):
        return _form(derivation, ["not {}"], [BOOL], scope, size)
    if derivation.chance(0.5):
        compared = derivation.type(Sort.VALUE, scope, 2)
        return _form(derivation, ["{} == {}", "{} != {}"], [compared, compared], scope, size)
    # The right operand may not run, so it gets nothing linear.
    right, _ = derivation.halves(scope.copyable, BOOL)
    some, rest = derivation.sizes(size, 2)
    operands = derivation.term(BOOL, scope.paid(*right.owed), some), derivation.term(BOOL, right, rest)
    return f"({derivation.random.choice([' && ', ' || ']).join(operands)})"


def on_lists(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    """`::`, and the functions of the prelude that need a short count or a list that is not empty."""
    forms: dict[str, list[Type]] = {"repeat ({} // 1 % 3) {} {}": [NUM, function(wanted, wanted), wanted]}
    if wanted.sort is Sort.VALUE:
        forms |= {f"{name} ({{}} :: {{}})": [wanted, list_of(wanted)] for name in ("head", "last")}
    if wanted.former is Former.LIST:
        [item] = wanted.parts
        forms = {"{} :: {}": [item, wanted]} if derivation.chance(0.35) else _by_index(item)
        if wanted.sort is Sort.VALUE and derivation.chance(0.45):
            forms = {"replicate ({} // 1 % 3) {}": [NUM, item], "tail ({} :: {})": [item, wanted]}
            forms |= {f"{name} ({{}} // 1) {{}}": [NUM, wanted] for name in ("take", "drop")}
    template = derivation.one_of(list(forms))
    return _form(derivation, [template], forms[template], scope, size)


def _by_index(item: Type) -> dict[str, list[Type]]:
    """Forms that give a list of these items, and the types of their holes."""
    items, two, three = list_of(item), tuple_of(item, item), tuple_of(item, item, item)
    return {
        "insert ({} // 1 % 2) {} ({} :: {})": [NUM, item, item, items],
        "(\\<y, ys>. y :: ys) (pick ({} // 1 % 2) ({} :: {} :: {}))": [NUM, item, item, items],
        "(\\<y, ys>. append ys [y]) (uncons ({} :: {}))": [item, items],
        "at ({} // 1 % 2) {} [{}, {}]": [NUM, function(item, item), item, item],
        "at2 2 ({} // 1 % 2) {} [{}, {}, {}]": [NUM, function(two, two), item, item, item],
        "(\\i. at3 (2 - i) 0 (1 + i)) ({} // 1 % 2) {} [{}, {}, {}]": [NUM, function(three, three), item, item, item],
        "(\\<ys, zs>. append zs ys) (split ({} // 1) {})": [NUM, items],
        "shuffle [{}, {}]": [item, item],
    }


def annotation(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    if wanted.variables:
        raise Inapplicable
    return f"({derivation.term(wanted, scope, size)} : {wanted.written(derivation.chance(0.5))})"


def conditional(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    tested = derivation.random.choice([BOOL, BOOL, REGISTER])
    (given, kept), (first, second, third) = derivation.halves(scope, tested), derivation.sizes(size, 3)
    condition = derivation.term(tested, given, first)
    then, otherwise = (derivation.term(wanted, _branch(derivation, kept), part) for part in (second, third))
    return f"(if {condition} then {then} else {otherwise})"


def case_analysis(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    derivation.require("match with true false")
    subject = derivation.type(Sort.ANY if derivation.chance(0.1) else Sort.DATA, scope, 2)
    if not subject.parts and subject.former is not Former.DECLARED and derivation.chance(0.7):
        subject = derivation.random.choice([list_of(subject), tuple_of(subject, derivation.type(Sort.DATA, scope))])
    if subject.former is Former.LIST and subject.sort is Sort.ANY:
        raise Inapplicable
    given, kept = derivation.halves(scope, subject)
    shapes = cases_for(derivation, subject)
    first, *sizes = derivation.sizes(size, 1 + len(shapes))
    cases = []
    for shape, part in zip(shapes, sizes, strict=True):
        patterns, inside = derivation.bind(shape.holes, _branch(derivation, kept), in_a_case=True)
        cases.append(f"{shape.template.format(*patterns)} -> {derivation.term(wanted, inside, part)}")
    return f"(match {derivation.term(subject, given, first)} with {' | '.join(cases)})"


def _branch(derivation: Derivation, scope: Scope) -> Scope:
    """Every branch uses the linear variables, but one may drop a value that another uses."""
    return scope.paid(*(variable for variable in scope.copyable.owed if derivation.chance(0.4)))


def redex(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    """An application of any term that is a function, such as a λ or an `if`."""
    domain = derivation.type(Sort.ANY, scope)
    return _form(derivation, ["{} {}"], [function(domain, wanted, linear=True), domain], scope, size)


def iteration(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    """A function that is applied again and again, by polymorphic functions that are applied to one another."""
    forms = [
        "twice twice {} {}",
        "compose twice twice {} {}",
        "twice (apply twice) {} {}",
        "(\\g. twice (compose g) g) {} {}",
    ]
    return _form(derivation, forms, [function(wanted, wanted), wanted], scope, size)


def call(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    """A function in scope, given as many arguments as make it the type wanted. That may be none."""
    ways = []
    for variable in (*scope.linear, *scope.shared):
        for count, result in enumerate(results_of(variable.type)):
            instances = instances_that_give(result, variable.quantified, wanted)
            if instances is not None and variable.type.is_function and (count or not scope.paid(variable).owed):
                ways.append((variable, count, instances))
    # The program's own functions come last in the scope, and the library would crowd them out.
    owed = [way for way in ways if way[0] in scope.owed]
    variable, count, instances = derivation.one_of(derivation.random.choice([owed or ways, ways[-3:], ways]))
    return applied(
        derivation, variable.text, instance(derivation, variable, scope, instances), count, scope.paid(variable), size
    )


def results_of(type_: Type) -> list[Type]:
    """The type of a function after no argument, after one, and so on."""
    return [type_, *results_of(type_.parts[1])] if type_.is_function else [type_]


def instance(derivation: Derivation, variable: Variable, scope: Scope, given: dict[Type, Type]) -> Type:
    """The variable's type, with random types for the quantified variables that are not given."""
    chosen = {it: given.get(it) or derivation.type(it.sort, scope) for it in variable.quantified}
    return variable.type.substituted(chosen)


def applied(derivation: Derivation, head: str, type_: Type, count: int, scope: Scope, size: int) -> str:
    domains = [result.parts[0] for result in results_of(type_)[:count]]
    return f"({' '.join([head, *derivation.terms(domains, scope, size)])})"


def operation(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    """An operation of the memory, applied or as a function. Its parameters may be computed."""
    registers = wanted.parts[0] if wanted.is_function and wanted.parts[0] == wanted.parts[1] else wanted
    operations = derivation.vocabulary.operations
    chosen = derivation.one_of([it for it in operations if tuple_of(*[REGISTER] * it.arity) == registers])
    template = str(chosen)
    holes: list[Type] = []
    if chosen.parameters and derivation.chance(0.7):
        template, holes = _with_computed_parameters(derivation, chosen)
    if not wanted.is_function:
        template, holes = f"{template} {{}}", [*holes, registers]
    return f"({template.format(*derivation.terms(holes, scope, size))})"


def _with_computed_parameters(derivation: Derivation, chosen: Operation) -> tuple[str, list[Type]]:
    vocabulary = derivation.vocabulary
    if chosen.name in vocabulary.rotations and derivation.can_write("pi") and derivation.chance(0.7):
        angle = derivation.random.choice(["pi * {} / 4", "pi / 2 ^ ({} // 1 % 3)", "{} % 7"])
        return f"{chosen.name}[{angle}]", [NUM]
    # Only the samples are known to suit any operation, so a condition chooses between two of them.
    other = derivation.one_of(
        [it for it in vocabulary.operations if (it.name, it.arity) == (chosen.name, chosen.arity)]
    )
    pairs = zip(chosen.parameters, other.parameters, strict=True)
    condition = "{}" if len(chosen.parameters) == 1 else derivation.fresh("b")
    parameters = ", ".join(f"if {condition} then {show(one)} else {show(another)}" for one, another in pairs)
    template = f"{chosen.name}[{parameters}]"
    return (template if condition == "{}" else f"(let {condition} = {{}} in {template})"), [BOOL]
