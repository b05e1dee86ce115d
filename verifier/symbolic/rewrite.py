"""Compile a user's functions again, with a guard wherever code can reach past the objects that we give it.

Syntax that is not on the allow-list becomes a refusal at that place, so it matters only if a run gets there.
A guard's name is no identifier, so the code can neither shadow it nor call it.
"""

import ast
import linecache
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType

from verifier.symbolic.stand_ins import Thing

UNGUARDED = (
    *(ast.Module, ast.Return, ast.Assign, ast.Delete, ast.If, ast.Expr, ast.Pass, ast.Break, ast.Continue),
    *(ast.Raise, ast.Assert, ast.Nonlocal, ast.BoolOp, ast.NamedExpr, ast.UnaryOp, ast.Lambda, ast.IfExp, ast.Dict),
    *(ast.ListComp, ast.DictComp, ast.GeneratorExp, ast.Yield, ast.YieldFrom, ast.Call, ast.Constant, ast.Starred),
    *(ast.List, ast.Tuple, ast.Slice, ast.comprehension, ast.arguments, ast.arg, ast.keyword, ast.withitem),
    *(ast.expr_context, ast.boolop, ast.operator, ast.unaryop, ast.cmpop),
)
Key = tuple[str, int]


def _guard(name: str, *arguments: ast.expr | str) -> ast.Call:
    given = [ast.Constant(each) if isinstance(each, str) else each for each in arguments]
    return ast.Call(ast.Name(f"<{name}>", ast.Load()), given, [])


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


class _Guarding(ast.NodeTransformer):
    def __init__(self) -> None:
        self._classes: list[str] = []
        self._functions = 0

    def visit(self, node: ast.AST) -> Thing:
        known = type(node).__name__
        if isinstance(node, UNGUARDED):
            return self.generic_visit(node)
        if f"visit_{known}" in vars(_Guarding):
            changed = getattr(self, f"visit_{known}")(node)
        else:
            changed = self._refused(node, f"`{known}` syntax")
        for each in changed if isinstance(changed, list) else [changed]:
            ast.copy_location(each, node)
        return changed

    def _refused(self, node: ast.AST, what: str) -> Thing:
        """The node stays, behind its refusal, so that the functions in it keep their places."""
        refusal = ast.copy_location(_guard("refuse", what), node)
        if isinstance(node, ast.stmt):
            return [ast.Expr(refusal), node] if self._functions else self.generic_visit(node)
        return ast.BoolOp(ast.Or(), [refusal, node]) if isinstance(node, ast.expr) else self.generic_visit(node)

    def visit_ClassDef(self, node: ast.ClassDef) -> Thing:
        self._classes.append(node.name.lstrip("_"))
        self.generic_visit(node)
        self._classes.pop()
        return self._refused(node, "a class that is made while deciding") if self._functions else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        declared = [each for each in ast.walk(node) if isinstance(each, ast.Global)]
        self._functions += 1
        self.generic_visit(node)
        self._functions -= 1
        if declared:  # it holds throughout the function, wherever it stands
            node.body.insert(0, ast.copy_location(ast.Expr(_guard("refuse_global", declared[0].names[0])), declared[0]))
        return node

    def visit_Global(self, node: ast.Global) -> ast.AST:
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        node.target, node.value = self.visit(node.target), node.value and self.visit(node.value)
        return node

    def visit_Name(self, node: ast.Name) -> Thing:
        return self._refused(node, f"`{node.id}`") if _is_special(node.id) and isinstance(node.ctx, ast.Load) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            node.value = _guard("set", node.value, node.attr)
            return node
        if _is_special(node.attr):
            return _guard("get_special", node.value, node.attr)
        private = node.attr.startswith("__") and self._classes and self._classes[-1]
        return _guard("get", node.value, f"_{private}{node.attr}" if private else node.attr)

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            node.value = _guard("set_item", node.value)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> Thing:
        """It may change the object that it finds, as well as the place where it finds it."""
        self.generic_visit(node)
        if isinstance(node.op, ast.Mod):
            node.value = _guard("plain", node.value)
        if isinstance(node.target, ast.Name):
            return [ast.Expr(_guard("touch", ast.Name(node.target.id, ast.Load()))), node]
        node.target.value = _guard("update", node.target.value)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        return _guard("remainder", node.left, node.right) if isinstance(node.op, ast.Mod) else node

    def visit_Compare(self, node: ast.Compare) -> Thing:
        self.generic_visit(node)
        if not any(isinstance(op, ast.Is | ast.IsNot) for op in node.ops):
            return node
        if len(node.ops) > 1:
            return self._refused(node, "a chain of comparisons with `is`")
        same = _guard("same", node.left, node.comparators[0])
        return same if isinstance(node.ops[0], ast.Is) else ast.UnaryOp(ast.Not(), same)

    def visit_Set(self, node: ast.Set | ast.SetComp) -> ast.AST:
        self.generic_visit(node)
        return _guard("bag", node)

    visit_SetComp = visit_Set

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        return _guard("join", *map(self.visit, node.values))

    def visit_FormattedValue(self, node: ast.FormattedValue) -> ast.AST:
        spec = self.visit(node.format_spec) if node.format_spec else ""
        return _guard("show", self.visit(node.value), ast.Constant(node.conversion), spec)

    def visit_While(self, node: ast.While | ast.For) -> ast.AST:
        self.generic_visit(node)
        node.body.insert(0, ast.Expr(_guard("turn")))
        return node

    visit_For = visit_While

    def visit_Try(self, node: ast.Try) -> Thing:
        self.generic_visit(node)
        return self._refused(node, "`finally`") if node.finalbody and self._functions else node

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        self.generic_visit(node)
        node.body.insert(0, ast.Expr(_guard("caught")))
        return node

    def visit_With(self, node: ast.With) -> ast.AST:
        self.generic_visit(node)
        for item in node.items:
            item.context_expr = _guard("lock", item.context_expr)
        return node

    def visit_Import(self, node: ast.Import) -> Thing:
        if not self._functions or any("." in alias.name for alias in node.names):
            return self._refused(node, "an import of a submodule")
        return [_assign(alias, _guard("module", alias.name)) for alias in node.names]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> Thing:
        if not self._functions or node.level or not node.module:
            return self._refused(node, "a relative import")
        return [_assign(alias, _guard("get", _guard("module", node.module), alias.name)) for alias in node.names]

    def visit_Match(self, node: ast.Match) -> Thing:
        patterns = [each for case in node.cases for each in ast.walk(case.pattern)]
        if not all(isinstance(each, ast.MatchValue | ast.MatchOr | ast.MatchAs | ast.Constant) for each in patterns):
            return self._refused(node, "a pattern that is more than a literal")
        node.subject = self.visit(node.subject)
        for case in node.cases:
            pattern, case.pattern = case.pattern, None  # type: ignore[assignment]
            self.generic_visit(case)
            case.pattern = pattern
        return node


def _assign(alias: ast.alias, value: ast.expr) -> ast.Assign:
    return ast.Assign([ast.Name(alias.asname or alias.name, ast.Store())], value)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _by_place(tree: ast.Module, file: str) -> dict[Key, list[CodeType]]:
    found = defaultdict(list)
    for code in nested_code(compile(ast.fix_missing_locations(tree), file, "exec", dont_inherit=True)):
        found[code.co_qualname, code.co_firstlineno].append(code)
    return found


def _meaning(code: CodeType) -> object:
    constants = [_meaning(each) if isinstance(each, CodeType) else _constant(each) for each in code.co_consts]
    shape = (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & 0xFFF)
    names = (code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars)
    return code.co_code, code.co_exceptiontable, constants, shape, names


def _constant(constant: object) -> object:
    return sorted(map(repr, constant)) if isinstance(constant, frozenset) else repr(constant)


@lru_cache(maxsize=64)
def _compiled(source: str, file: str, line: int | None) -> tuple[dict[Key, list[CodeType]], dict[Key, list[CodeType]]]:
    """As written, and guarded. With `line`, just the statement there, which is how a notebook compiles it."""
    plain, guarded = ast.parse(source), ast.parse(source)
    for tree in (plain, guarded):
        if line is not None:
            tree.body = [each for each in tree.body if line <= (each.end_lineno or 0)][:1]
    return _by_place(plain, file), _by_place(_Guarding().visit(guarded), file)


def guarded_code(code: CodeType) -> CodeType | None:
    """None unless the source on hand compiles to this very code."""
    linecache.checkcache(code.co_filename)
    source, key = "".join(linecache.getlines(code.co_filename)), (code.co_qualname, code.co_firstlineno)
    for line in (None, code.co_firstlineno):
        try:
            plain, guarded = _compiled(source, code.co_filename, line)
        except (SyntaxError, ValueError, RecursionError):
            return None
        if len(plain[key]) > 1 and "<lambda>" not in code.co_name:
            return None
        if len(plain[key]) == len(guarded[key]):
            for written in (each for each in plain[key] if _meaning(each) == _meaning(code)):
                twin = _twin(written, plain[key], guarded[key])
                if twin and twin.co_freevars == code.co_freevars and not code.co_flags & _AWAITS:
                    return twin
    return None


_AWAITS = 0x80 | 0x100 | 0x200


def _twin(code: CodeType, plain: list[CodeType], guarded: list[CodeType]) -> CodeType | None:
    """Lambdas that share a line are told apart by where their bodies end."""

    def end(each: CodeType) -> tuple[int, int]:
        return max((line or 0, column or 0) for _, line, _, column in each.co_positions())

    alike = [each for each in guarded if len(plain) == 1 or end(each) == end(code)]
    return alike[0] if len(alike) == 1 else None
