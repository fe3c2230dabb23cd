"""What can be told from the text of a program alone, so that it holds in code that no run reaches too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set

import attrs

from calculi.qasm import syntax
from msiam_base.text.diagnostics import SourceError


def may_be_left(loop: syntax.While) -> bool:
    """False if the body neither jumps nor mentions a name of the condition, so that a test that holds stays so."""
    tested = {it.name for it in _nodes(loop.condition) if isinstance(it, syntax.Name)}
    return any(isinstance(it, syntax.Call) for it in _nodes(loop.condition)) or any(
        isinstance(it, syntax.Jump) or (isinstance(it, syntax.Name) and it.name in tested) for it in _nodes(loop.body)
    )


def always_returns(body: Sequence[syntax.Statement]) -> bool:
    """It is plain that no run falls off the end of this subroutine's body."""
    return any(map(_returns, body))


def _returns(statement: syntax.Statement) -> bool:
    match statement:
        case syntax.Jump(kind="return"):
            return True
        case syntax.Block():
            return always_returns(statement.body)
        case syntax.Conditional():
            return always_returns(statement.then) and always_returns(statement.otherwise)
        case syntax.Switch():
            return all(map(always_returns, [statement.default, *(body for _, body in statement.cases)]))
        case syntax.While() if statement.condition.span.text in ("true", "1"):
            return not any(isinstance(it, syntax.Jump) and it.kind == "break" for it in _nodes(statement.body))
    return False


def check_readonly(program: syntax.Program) -> None:
    """No subroutine writes to a `readonly` parameter: by its name, through an alias, or by passing it on."""
    subroutines = {it.name.name: it for it in program.statements if isinstance(it, syntax.Subroutine)}
    for subroutine in subroutines.values():
        readonly = {name.name for type, name in subroutine.parameters if type.access == "readonly"}
        if readonly:
            _check_block(subroutine.body, readonly, subroutines)


def _check_block(
    body: Sequence[syntax.Statement], outside: Set[str], subroutines: Mapping[str, syntax.Subroutine]
) -> None:
    """`outside` holds the names that are readonly where the block begins."""
    readonly = set(outside)
    for statement in body:
        inner_blocks = _blocks(statement)
        within = {it for block in inner_blocks for it in block}
        for call in _nodes([it for it in _children(statement) if it not in within]):
            if isinstance(call, syntax.Call) and call.function.name in subroutines:
                _check_call(call, subroutines[call.function.name], readonly)
        for block in inner_blocks:
            hidden = {statement.name.name} if isinstance(statement, syntax.For) else set()
            _check_block(block, readonly - hidden, subroutines)
        match statement:
            case syntax.Assignment() if name := _readonly_root(statement.target, readonly):
                hint = "only a `mutable` parameter may be written to"
                raise SourceError(f"`{name}` is readonly", statement.target.span, hint)
            case syntax.Alias() if _readonly_root(statement.target, readonly):
                readonly.add(statement.name.name)
            case syntax.Alias() | syntax.Declaration():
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
            case syntax.Name() if it.name in readonly:
                return it.name
            case syntax.Index():
                todo.append(it.base)
            case syntax.Binary(operator="++"):
                todo += [it.left, it.right]
            case syntax.Braces():
                todo += it.items
    return None


def _blocks(statement: syntax.Statement) -> list[list[syntax.Statement]]:
    match statement:
        case syntax.Block() | syntax.For() | syntax.While():
            return [statement.body]
        case syntax.Conditional():
            return [statement.then, statement.otherwise]
        case syntax.Switch():
            return [*(body for _, body in statement.cases), statement.default]
    return []


def _children(node: object) -> Iterator[object]:
    """The nodes of the syntax that stand directly in a node, or in a list."""
    kind = type(node)
    own = [getattr(node, field.name) for field in attrs.fields(kind)] if attrs.has(kind) else [node]
    while own:
        item = own.pop()
        # A span and a literal's value are tuples too, but of their own types.
        if type(item) is list or type(item) is tuple:
            own += item
        elif type(item).__module__ == syntax.__name__:
            yield item


def _nodes(root: object) -> Iterator[object]:
    """The node or the list, and every node within it."""
    todo = [root]
    while todo:
        node = todo.pop()
        yield node
        todo += _children(node)
