"""The syntax that a scan may use. Anything that is not listed is refused, even if it never runs."""

import ast
from collections.abc import Iterator
from inspect import Parameter, Signature

from attrs import frozen

from choice_functions.scans.source import FunctionNode
from choice_functions.scans.unreadable import Unreadable

COMPREHENSIONS = ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp
ALLOWED = frozenset(
    {
        *(ast.Assign, ast.AnnAssign, ast.AugAssign, ast.Expr, ast.Pass, ast.Nonlocal),
        *(ast.If, ast.For, ast.Break, ast.Continue, ast.Return, ast.Yield, ast.YieldFrom),
        *(ast.FunctionDef, ast.Lambda, ast.Call, ast.keyword, ast.Starred),
        *(ast.Name, ast.Constant, ast.Attribute, ast.Subscript, ast.Slice, ast.Load, ast.Store),
        *(ast.Tuple, ast.List, ast.Set, ast.Dict, *COMPREHENSIONS, ast.comprehension),
        *(ast.BoolOp, ast.And, ast.Or, ast.IfExp, ast.UnaryOp, ast.Not, ast.USub, ast.UAdd),
        *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.FloorDiv, ast.Mod, ast.BitAnd, ast.BitOr),
        *(ast.Compare, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
        *(ast.In, ast.NotIn, ast.Is, ast.IsNot),
    }
)
IN_ANNOTATIONS = (
    *(ast.Name, ast.Constant, ast.Subscript, ast.Tuple, ast.List),
    *(ast.BinOp, ast.BitOr, ast.Load),
)
_CONDITIONS = "a scan never raises; put conditions on its numbers in `where`"
_IMPORTS = "import at the top of the file"
WHOLE_NUMBERS = "a scan counts in whole numbers; write `2 * n <= seats` or `seats // 2`"
REWRITES = {
    ast.While: "loop with `for x in offers`, and leave with `break`",
    ast.Assert: _CONDITIONS,
    ast.Raise: _CONDITIONS,
    ast.Try: "test with `if`, or use `.get`",
    ast.Global: "a scan may change nothing outside itself; pass the value in `numbers`",
    ast.Import: _IMPORTS,
    ast.ImportFrom: _IMPORTS,
    ast.NamedExpr: "assign it on a line of its own",
    ast.Match: "use `if` and `elif`",
    ast.Delete: "set the count to 0",
    ast.Div: WHOLE_NUMBERS,
    ast.Pow: "write out the number, or a product with at most one unknown number in it",
}
_OTHERWISE = "use `if`, `for`, assignments and sums of whole numbers"


@frozen(eq=False)
class Definition:
    """A function whose syntax is allowed."""

    name: str
    file: str
    parameters: Signature  # without defaults, which belong to the function and not to its text
    body: list[ast.stmt]
    local: frozenset[str]
    is_generator: bool


def definition_of(node: FunctionNode, file: str) -> Definition:
    """Check a function's body, with the functions inside it, and work out its local names."""
    _check_parameters(node, file)
    body = _body(node)
    for statement in body:
        _check(statement, node, node, file)
    own = list(_own_nodes(body))
    parameters = _parameters(node.args)
    stored = {n.id for n in own if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    defined = {n.name for n in own if isinstance(n, ast.FunctionDef)}
    shared = {name for n in own if isinstance(n, ast.Nonlocal) for name in n.names}
    return Definition(
        getattr(node, "name", "lambda"),
        file,
        parameters,
        body,
        frozenset({*parameters.parameters, *stored, *defined} - shared),
        any(isinstance(n, ast.Yield | ast.YieldFrom) for n in own),
    )


def annotations_of(node: FunctionNode) -> list[ast.expr]:
    every = [*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs]
    written = [*(argument.annotation for argument in every), getattr(node, "returns", None)]
    return [annotation for annotation in written if annotation]


def _body(node: FunctionNode) -> list[ast.stmt]:
    if isinstance(node, ast.Lambda):
        return [ast.copy_location(ast.Return(node.body), node.body)]
    return node.body


def _parameters(arguments: ast.arguments) -> Signature:
    kinds = [
        (arguments.posonlyargs, Parameter.POSITIONAL_ONLY),
        (arguments.args, Parameter.POSITIONAL_OR_KEYWORD),
        (arguments.kwonlyargs, Parameter.KEYWORD_ONLY),
    ]
    return Signature([Parameter(one.arg, kind) for some, kind in kinds for one in some])


def _defaults(node: FunctionNode) -> list[ast.expr]:
    return [default for default in [*node.args.defaults, *node.args.kw_defaults] if default]


def _own_nodes(nodes: list[ast.stmt] | list[ast.AST]) -> Iterator[ast.AST]:
    """Yield the nodes of a body, but not those of the functions and comprehensions in it."""
    for node in nodes:
        yield node
        if not isinstance(node, (*COMPREHENSIONS, ast.FunctionDef, ast.Lambda)):
            yield from _own_nodes(list(ast.iter_child_nodes(node)))


def _check_parameters(node: FunctionNode, file: str) -> None:
    if node.args.vararg or node.args.kwarg:
        raise Unreadable(
            "name each argument, with no `*` or `**`. If a decorator made this function, remove it"
        ).at(file, node)
    if any(name.startswith("__") for name in _parameters(node.args).parameters):
        raise Unreadable("use names that do not begin with two underscores").at(file, node)


def _check(node: ast.AST, parent: ast.AST, shown: ast.stmt | ast.expr, file: str) -> None:
    """Refuse this node or one below it. Operators have no line, so `shown` stands for them."""
    shown = node if isinstance(node, ast.stmt | ast.expr) else shown
    if objection := _objection(node, parent):
        raise Unreadable(objection).at(file, shown)
    children = list(ast.iter_child_nodes(node))
    annotations = []
    if isinstance(node, FunctionNode):
        _check_parameters(node, file)
        children, annotations = [*_defaults(node), *_body(node)], annotations_of(node)
    elif isinstance(node, ast.AnnAssign):
        annotations = [node.annotation]
        children.remove(node.annotation)
    for annotation in annotations:
        if not all(map(_may_annotate, ast.walk(annotation))):
            raise Unreadable("annotate with plain types, or not at all").at(file, annotation)
    for child in children:
        _check(child, node, shown, file)


def _may_annotate(node: ast.AST) -> bool:
    if isinstance(node, ast.Attribute):
        return isinstance(node.value, ast.Name | ast.Attribute)
    return isinstance(node, IN_ANNOTATIONS)


def _objection(node: ast.AST, parent: ast.AST) -> str | None:
    if type(node) not in ALLOWED:
        return REWRITES.get(type(node), _OTHERWISE)
    match node:
        case ast.Constant(value) if type(value) not in (int, bool, str, type(None)):
            return WHOLE_NUMBERS
        case ast.Name(name) | ast.FunctionDef(name) | ast.keyword(str(name)) if name[:2] == "__":
            return "use names that do not begin with two underscores"
        case ast.Attribute(attr=name) if name[:2] == "__":  # in a class, it means another name
            return "use names that do not begin with two underscores"
        case ast.AnnAssign(ast.Name(), simple=0):  # it need not make the name local
            return "write the name with no parentheses"
        case ast.FunctionDef() if node.decorator_list or getattr(node, "type_params", None):
            return "write the helper as a plain `def`, with no decorator"
        case ast.Yield() if not isinstance(parent, ast.Expr):
            return "write `yield x` as a statement of its own"
        case ast.YieldFrom(ast.Call()) if not isinstance(parent, ast.Expr | ast.Assign):
            return "write `left = yield from helper(...)` on a line of its own"
        case ast.YieldFrom(value) if not isinstance(value, ast.Call):
            return (
                "write `for x in offers:` with `yield x` in it, here or in a helper that you call"
            )
        case ast.Attribute(ctx=ast.Store()) | ast.Subscript(slice=ast.Slice(), ctx=ast.Store()):
            return "assign only to a variable, or to one entry of a list or dict"
        case ast.Starred(ctx=ast.Store()) | ast.keyword(None):
            return "name each value"
        case ast.Dict(keys) if None in keys:
            return "copy with `dict(...)`, and then assign the entries"
        case ast.comprehension(is_async=1):
            return _OTHERWISE
        case ast.Compare(_, operators, operands):
            for operator, operand in zip(operators, operands, strict=True):
                is_none = isinstance(operand, ast.Constant) and operand.value is None
                if isinstance(operator, ast.Is | ast.IsNot) and not is_none:
                    return "use `is` only with `None`, and `==` otherwise"
    return None
