"""Small faults for Python source, and how to put one into a loaded module without touching its file.

It leaves f-strings, class-level assignments, default arguments and annotated constants as they are.
"""

import ast
import copy
import hashlib
import inspect
import sys
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from types import ModuleType

OPERATORS = {
    **{ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq},
    **{ast.In: ast.NotIn, ast.NotIn: ast.In, ast.Is: ast.IsNot, ast.IsNot: ast.Is},
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Add, ast.Div: ast.Mult, ast.FloorDiv: ast.Mult},
    **{ast.Pow: ast.Mult, ast.Mod: ast.FloorDiv, ast.LShift: ast.RShift, ast.RShift: ast.LShift},
    **{ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.BitXor: ast.BitAnd},
}
TWINS = [("min", "max"), ("any", "all"), ("ceil", "floor"), ("ZERO", "ONE"), ("lower", "upper"), ("gcd", "lcm")]
NAMES = dict(TWINS) | {second: first for first, second in TWINS}


@dataclass(frozen=True)
class Mutant:
    module: ModuleType
    unit: str  # a function, a method or a constant of the module
    name: str  # the unit and the change, which stay the same when other code moves
    digest: str  # of the unit's source
    lines: range | None  # a test that runs none of them cannot notice the change; any test may notice a constant
    code: ast.stmt

    @property
    def owner(self) -> str:
        """The unit, with its module."""
        return self.name.partition(":")[0]

    def install(self) -> None:
        scope = vars(self.module)
        if isinstance(self.code, ast.FunctionDef):
            owner, _, name = self.unit.rpartition(".")
            function = vars(scope[owner])[name] if owner else scope[name]
            getattr(function, "cache_clear", lambda: None)()
            function = getattr(function, "callback", function)  # of a command
            function = inspect.unwrap(getattr(function, "fget", None) or getattr(function, "func", function))
            outer = ast.parse(f"def outer(__class__): global {name}")  # a cell for super(), and none for recursion
            cells = [ast.Nonlocal([cell]) for cell in function.__code__.co_freevars]
            outer.body[0].body += [changed(self.code, body=cells + self.code.body)]  # type: ignore[attr-defined]
            code = compile(ast.fix_missing_locations(outer), "<mutant>", "exec")
            for wanted in ("outer", name):
                code = next(c for c in code.co_consts if inspect.iscode(c) and c.co_name == wanted)
            function.__code__ = code
            return
        before = dict(scope)
        exec(compile(ast.fix_missing_locations(ast.Module([self.code], [])), "<mutant>", "exec"), scope)
        for name in self.unit.split(", "):
            for other in list(sys.modules.values()):
                if getattr(other, "__dict__", {}).get(name, self) is before[name]:
                    setattr(other, name, scope[name])


def changed(node: ast.AST, **fields: object) -> ast.AST:
    twin = copy.copy(node)
    vars(twin).update(fields)
    return twin


def variants(node: ast.AST) -> Iterator[ast.AST]:
    """What may stand in the node's place."""
    match node:
        case ast.Compare(ops=operators):
            for k, operator in enumerate(operators):
                yield changed(node, ops=[*operators[:k], OPERATORS[type(operator)](), *operators[k + 1 :]])
        case ast.BinOp(op=operator) | ast.AugAssign(op=operator) if type(operator) in OPERATORS:
            yield changed(node, op=OPERATORS[type(operator)]())
        case ast.BoolOp(values=values):
            for k in range(len(values)):
                rest = values[:k] + values[k + 1 :]
                yield changed(node, values=rest) if len(rest) > 1 else rest[0]
        case ast.IfExp(body=first, orelse=second):
            yield from (first, second)
        case ast.UnaryOp(operand=inner) | ast.Call(func=ast.Name(id="abs") | ast.Attribute(attr="abs"), args=[inner]):
            yield inner
        case ast.comprehension(ifs=[_]):
            yield changed(node, ifs=[])
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value - 1 if value else 1)
        case ast.Constant(value=float(value)):
            yield ast.Constant(value / 2 if value else 1.0)
        case ast.Name(id=name, ctx=ast.Load()) if name in NAMES:
            yield changed(node, id=NAMES[name])
        case ast.Attribute(attr=name, ctx=ast.Load()) if name in NAMES:
            yield changed(node, attr=NAMES[name])
    match node:
        case ast.Raise() | ast.Break() | ast.AugAssign() | ast.Expr(ast.Call()) | ast.Assign(targets=[ast.Subscript()]):
            yield ast.Pass()


def is_spared(node: ast.AST, spared: Collection[str]) -> bool:
    """A message, an assertion, a call of a spared name or an assignment to one."""
    match node:
        case ast.Call(func=named) | ast.Assign(targets=[named]) | ast.AugAssign(target=named):
            return getattr(named, "attr", None) in spared or getattr(named, "id", None) in spared
    return isinstance(node, ast.JoinedStr | ast.Assert)


def mutations(node: ast.AST, statement: ast.stmt, spared: Collection[str]) -> Iterator[tuple[ast.AST, str, range]]:
    """Each copy of the node with one change below it, with the change in words and its lines."""
    for field, value in ast.iter_fields(node):
        if field in ("annotation", "returns", "decorator_list", "exc") or isinstance(value, ast.arguments):
            continue
        for k, child in enumerate(value if isinstance(value, list) else [value]):
            if not isinstance(child, ast.AST) or is_spared(child, spared):
                continue

            def holding(new: ast.AST, field: str = field, value: object = value, k: int = k) -> ast.AST:
                return changed(node, **{field: [*value[:k], new, *value[k + 1 :]] if isinstance(value, list) else new})

            inner = child if isinstance(child, ast.stmt) else statement
            lines = range(inner.lineno, getattr(child, "end_lineno", inner.end_lineno) + 1)
            for new in variants(child):
                leaf = isinstance(child, ast.Constant | ast.Name) and not isinstance(node, ast.If | ast.While)
                old, shown = (node, holding(new)) if leaf else (child, new)
                yield holding(new), f"{ast.unparse(old).strip()[:100]} => {ast.unparse(shown).strip()[:100]}", lines
            for new, change, below in mutations(child, inner, spared):
                yield holding(new), change, below


def units(tree: ast.Module) -> Iterator[tuple[str, ast.stmt]]:
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            yield from ((f"{node.name}.{f.name}", f) for f in node.body if isinstance(f, ast.FunctionDef))
        elif isinstance(node, ast.FunctionDef):
            yield node.name, node
        elif isinstance(node, ast.Assign) and (names := ast.unparse(node.targets[0]).strip("()")).isupper():
            yield names, node


def mutants(module: ModuleType, spared: Collection[str]) -> Iterator[Mutant]:
    for unit, node in units(ast.parse(inspect.getsource(module))):
        if all(name in spared for name in unit.rpartition(".")[2].split(", ")):
            continue
        digest, seen = hashlib.sha256(ast.dump(node).encode()).hexdigest()[:12], Counter[str]()
        for code, change, lines in mutations(node, node, spared):
            assert isinstance(code, ast.stmt)
            seen[change] += 1
            name = f"{module.__name__.rpartition('.')[2]}.{unit}: {change}" + f" #{seen[change]}" * (seen[change] > 1)
            yield Mutant(module, unit, name, digest, None if isinstance(node, ast.Assign) else lines, code)
