"""The baseline: an ordinary call-by-value interpreter for PCF^LL on integers (Felleisen and Friedman's CEK machine).

A state is (control, environment, continuation). It has the usual cheap tricks: terms are tagged tuples, variables are
de Bruijn indices into a linked environment, tail calls push nothing, and a register is a plain int, as on the machine.
"""

from memories.integer import IntegerMemory
from pcf import core

VARIABLE, VALUE, LAMBDA, APPLY, PAIR, LET, LETREC, IF = range(8)
ARGUMENT, CALL, RIGHT, JOIN, BODY, BRANCH = range(6)


def lower(term, scope=()):
    """A typed term as tagged tuples. A pattern becomes None for a variable, or a pair of patterns."""
    match term:
        case core.Use():
            return VARIABLE, scope.index(term.variable)
        case core.New():
            return VALUE, 0
        case core.Constant():
            return VALUE, (None, term.operation.arity, IntegerMemory().function(term.operation))
        case core.Lambda():
            pattern, inner = _pattern(term.pattern, scope)
            return LAMBDA, pattern, lower(term.body, inner)
        case core.Apply():
            return APPLY, lower(term.function, scope), lower(term.argument, scope)
        case core.Pair():
            return PAIR, lower(term.left, scope), lower(term.right, scope)
        case core.Let():
            pattern, inner = _pattern(term.pattern, scope)
            return LET, pattern, lower(term.value, scope), lower(term.body, inner)
        case core.LetRec():
            inner = (term.variable, *scope)
            return LETREC, lower(term.function, inner), lower(term.body, inner)
        case core.If():
            return IF, lower(term.condition, scope), lower(term.then, scope), lower(term.otherwise, scope)
        case core.Discard():
            return lower(term.expansion, scope)
        case _:
            raise TypeError(f"the baseline has no case for {type(term).__name__}")


def _pattern(pattern, scope):
    if isinstance(pattern, core.Variable):
        return None, (pattern, *scope)
    left, scope = _pattern(pattern.left, scope)
    right, scope = _pattern(pattern.right, scope)
    return (left, right), scope


def _bind(pattern, value, environment):
    while pattern is not None:
        left, pattern = pattern
        environment = (value[0], environment) if left is None else _bind(left, value[0], environment)
        value = value[1]
    return value, environment


def evaluate(control):
    """A function is (λ, environment, None), or (None, arity, operation)."""
    environment = continuation = None
    while True:
        tag = control[0]
        if tag == VARIABLE:
            cell, index = environment, control[1]
            while index:
                cell, index = cell[1], index - 1
            value = cell[0]
        elif tag == APPLY:
            continuation, control = (ARGUMENT, control[2], environment, continuation), control[1]
            continue
        elif tag == VALUE:
            value = control[1]
        elif tag == PAIR:
            continuation, control = (RIGHT, control[2], environment, continuation), control[1]
            continue
        elif tag == LET:
            continuation, control = (BODY, control, environment, continuation), control[2]
            continue
        elif tag == IF:
            continuation, control = (BRANCH, control, environment, continuation), control[1]
            continue
        elif tag == LAMBDA:
            value = control, environment, None
        else:
            environment = [None, environment]
            environment[0], control = (control[1], environment, None), control[2]
            continue
        while True:
            if continuation is None:
                return value
            kind, held, environment, continuation = continuation
            if kind == ARGUMENT:
                continuation, control = (CALL, value, None, continuation), held
            elif kind == CALL:
                function, environment, operation = held
                if function is None:
                    value = operation(value) if environment == 1 else operation(*value)
                    continue
                _, pattern, control = function
                environment = (value, environment) if pattern is None else _bind(pattern, value, environment)
            elif kind == RIGHT:
                continuation, control = (JOIN, value, None, continuation), held
            elif kind == JOIN:
                value = held, value
                continue
            elif kind == BODY:
                _, pattern, _, control = held
                environment = (value, environment) if pattern is None else _bind(pattern, value, environment)
            else:
                control = held[3] if value else held[2]
            break
