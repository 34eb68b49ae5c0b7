"""A formula's text, as its fixed part and the groups that have random intercepts."""

import ast
import re
from collections.abc import Iterator
from typing import Any

_QUOTED = r"`[^`]*`|'[^']*'|\"[^\"]*\""
_FUNCTIONS = {"abs", "exp", "log", "log10", "log2", "sqrt", "center", "scale"}
_FUNCTIONS |= {f"np.{name}" for name in ("abs", "exp", "log", "log10", "log1p", "log2", "sqrt")}
_FUNCTIONS |= {"bs", "cr", "poly", "C", "I", "contr.treatment", "Treatment"}
_PLAIN = (ast.Name, ast.Constant, ast.BinOp, ast.UnaryOp, ast.Compare, ast.List, ast.keyword)


def _split(text: str, separator: str) -> list[str]:
    """The parts between those separators that lie outside of brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(rf"{_QUOTED}|\|\||.", text, re.DOTALL):
        depth += (token in "([{") - (token in ")]}")
        if depth == 0 and token.replace("||", "|") == separator:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _groups(term: str) -> Iterator[tuple[str, ...]]:
    """Those of a term such as (1 | person/word), each as the columns that it combines."""
    effects, *groups = _split(term[1:-1], "|")
    if len(groups) != 1 or not groups[0]:
        raise ValueError(f"The term {term!r} is not of the form (1 | group).")
    if effects != "1":
        raise ValueError(
            f"The term {term!r} has a random slope, and only random intercepts are fitted. Write "
            f"(1 | {groups[0]}), and for a slope on a factor add (1 | {groups[0]}:factor)."
        )
    outer: tuple[str, ...] = ()
    for nested in _split(groups[0], "/"):
        outer += tuple(name.strip("`") for name in _split(nested, ":"))
        yield outer


def split_formula(text: Any) -> tuple[str, tuple[tuple[str, ...], ...]]:
    """The fixed part, which may be "1"; and the groups."""
    if not isinstance(text, str) or len(_split(text.strip().removeprefix("~"), "~")) > 1:
        raise ValueError(
            f"Give only a formula's right-hand side, such as 'sex + weight', not {text!r}."
        )
    fixed, groups = [], list[tuple[str, ...]]()
    for term in _split(text.strip().removeprefix("~"), "+"):
        if "|" not in re.sub(_QUOTED, "", term):
            fixed.append(term)
        elif term.startswith("(") and term.endswith(")"):
            groups += _groups(term)
        else:
            raise ValueError(
                f"The term {term!r} of the formula {text!r} has a bar. A random intercept stands "
                "alone in brackets, as in 'task + (1 | person)'."
            )
    if len({frozenset(group) for group in groups}) < len(groups):
        raise ValueError(f"The formula {text!r} has one group twice.")
    return " + ".join(fixed) or "1", tuple(groups)


def _check_code(node: ast.AST) -> None:
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        is_plain, children = ast.unparse(node.func) in _FUNCTIONS, children[1:]
    else:
        is_plain = isinstance(node, (*_PLAIN, ast.operator, ast.unaryop, ast.cmpop, ast.Load))
    if not is_plain:
        raise ValueError(
            f"A model's formula cannot hold {ast.unparse(node)!r}. Put that into a column of its "
            "own, or use arithmetic and functions such as log, C, poly and bs."
        )
    for child in children:
        _check_code(child)


def check_code(formula: Any) -> None:
    """Refuse all but arithmetic and known functions, since a saved model runs its formula again."""
    for term in formula:
        for factor in term.factors:
            if factor.eval_method.value == "python":
                _check_code(ast.parse(factor.expr, mode="eval").body)
