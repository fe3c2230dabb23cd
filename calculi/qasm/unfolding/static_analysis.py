"""Static analysis: what the text of a program alone can tell, so that it holds in code that no run reaches too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from typing import assert_never

import attrs

from calculi.qasm import syntax
from msiam_base.text.diagnostics import SourceError


def may_be_left(loop: syntax.While) -> bool:
    """Whether a loop whose test holds may ever end: the test makes a call, or the body jumps or names its variables."""
    tested = {it.name for it in _nodes(loop.condition) if isinstance(it, syntax.Name)}
    if any(isinstance(it, syntax.Call) for it in _nodes(loop.condition)):
        return True
    return any(
        isinstance(it, syntax.Jump) or (isinstance(it, syntax.Name) and it.name in tested) for it in _nodes(loop.body)
    )


def always_returns(body: Sequence[syntax.Statement]) -> bool:
    """Whether the text shows that no run falls off the end of this subroutine's body."""
    return any(map(_returns, body))


def _returns(statement: syntax.Statement) -> bool:
    if isinstance(statement, syntax.SimpleStatement):
        return _is_jump(statement, syntax.JumpKind.RETURN)
    match statement:
        case syntax.Block() | syntax.Conditional() | syntax.Switch():
            return all(map(always_returns, syntax.inner_blocks(statement)))
        case syntax.While():
            is_endless = statement.condition.span.text in ("true", "1")
            return is_endless and not any(_is_jump(it, syntax.JumpKind.BREAK) for it in _nodes(statement.body))
        case syntax.For():
            return False
        case _:
            assert_never(statement)


def _is_jump(node: object, kind: syntax.JumpKind) -> bool:
    return isinstance(node, syntax.Jump) and node.kind is kind


def check_readonly(program: syntax.Program) -> None:
    """Refuse a subroutine that writes to a `readonly` parameter: by its name, through an alias, or by passing it on."""
    subroutines = {it.name.name: it for it in program.statements if isinstance(it, syntax.Subroutine)}
    for subroutine in subroutines.values():
        readonly = {name.name for type, name in subroutine.parameters if type.access == "readonly"}
        if readonly:
            _check_block(subroutine.body, readonly, subroutines)


def _check_block(
    body: Sequence[syntax.Statement], outside: Set[str], subroutines: Mapping[str, syntax.Subroutine]
) -> None:
    """Check a block, at whose start the names in `outside` are readonly."""
    readonly = set(outside)
    for statement in body:
        inner_blocks = syntax.inner_blocks(statement) if isinstance(statement, syntax.CompoundStatement) else []
        within = {it for block in inner_blocks for it in block}
        for call in _nodes([it for it in _children(statement) if it not in within]):
            if isinstance(call, syntax.Call) and call.function.name in subroutines:
                _check_call(call, subroutines[call.function.name], readonly)
        for block in inner_blocks:
            hidden = {statement.name.name} if isinstance(statement, syntax.For) else set()
            _check_block(block, readonly - hidden, subroutines)
        if isinstance(statement, syntax.Assignment) and (name := _readonly_root(statement.target, readonly)):
            hint = "only a `mutable` parameter may be written to"
            raise SourceError(f"`{name}` is readonly", statement.target.span, hint)
        if isinstance(statement, syntax.Alias) and _readonly_root(statement.target, readonly):
            readonly.add(statement.name.name)
        elif isinstance(statement, syntax.Alias | syntax.Declaration):
            readonly.discard(statement.name.name)


def _check_call(call: syntax.Call, subroutine: syntax.Subroutine, readonly: Set[str]) -> None:
    for (type, parameter), argument in zip(subroutine.parameters, call.arguments, strict=False):
        by_reference = type.dimensions is not None and not isinstance(argument, syntax.Braces)
        if by_reference and type.access != "readonly" and (name := _readonly_root(argument, readonly)):
            message = f"`{name}` is readonly, but `{call.function.name}` may write to its `{parameter.name}`"
            raise SourceError(message, argument.span)


def _readonly_root(place: syntax.Expression, readonly: Set[str]) -> str | None:
    """A readonly name that this place is a part of, or is made from."""
    todo = [place]
    while todo:
        match it := todo.pop():
            case syntax.Name():
                if it.name in readonly:
                    return it.name
            case syntax.Index():
                todo.append(it.base)
            case syntax.Binary():
                if it.operator == "++":
                    todo += [it.left, it.right]
            case syntax.Braces():
                todo += it.items
            case syntax.Literal() | syntax.Unary() | syntax.Call() | syntax.Cast() | syntax.Measurement():
                pass
            case _:
                assert_never(it)
    return None


def _children(node: object) -> Iterator[object]:
    """The nodes of the syntax that stand directly in a node, or in a list."""
    kind = type(node)
    own = [getattr(node, field.name) for field in attrs.fields(kind)] if attrs.has(kind) else [node]
    while own:
        item = own.pop()
        # A span and a literal's value are tuples too, but of their own types.
        if type(item) is list or type(item) is tuple:
            own += item
        elif type(item).__module__ == syntax.__name__ and attrs.has(type(item)):
            yield item


def _nodes(root: object) -> Iterator[object]:
    """The node or the list, and every node within it."""
    todo = [root]
    while todo:
        node = todo.pop()
        yield node
        todo += _children(node)
