"""Gene rules, in time linear in their length. cobra's own parsing is exponential in the nesting."""

import ast
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import cobra
from cobra.core.gene import GPR

from .statement import caution

Token = str | ast.Name
"""A parenthesis, "and", "or", or a gene."""

_MARKS = {"(": "(", ")": ")", "and": "and", "&": "and", "&&": "and"}
_MARKS |= {"or": "or", "|": "or", "||": "or"}
_TOKEN = re.compile(r"[()]|&+|\|+|[^\s()&|]+")
_GENE = re.compile(r"[^,;+\[\]{}]+")
# cobra copies, prints and evaluates a rule by recursion.
_DEEPEST = 100


class _Rule(GPR):
    def update_genes(self) -> None:
        """cobra's own walk visits each operand twice, at every level."""
        self._genes = {node.id for node in ast.walk(self) if isinstance(node, ast.Name)}


class Reaction(cobra.Reaction):
    """cobra pickles a rule as text, whose parsing stalls on deep rules and fails on odd ids."""

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_gpr": self.gpr}


def tokens_of(text: str, gene_id: Callable[[str], str] = str) -> list[Token]:
    """The words of a rule. One that can be no gene's id stays text, and so spoils the rule."""
    return [
        _MARKS.get(word.lower()) or (ast.Name(gene_id(word)) if _GENE.fullmatch(word) else word)
        for word in _TOKEN.findall(text.replace("()", ""))
    ]


def add_rules(model: Any, rules: Mapping[str, Iterable[Token]]) -> Any:
    """Give a `cobra.Model` its rules, by reaction, and warn of those that cannot be kept."""
    lost = []
    for key, tokens in rules.items():
        if tokens := list(tokens):
            rule = _Rule()
            try:
                rule.body = _flattened(_parsed(tokens), _DEEPEST)
            except ValueError as error:
                lost.append(f"{key} ({error})")
                continue
            reaction = model.reactions.get_by_id(key)
            reaction.__class__, reaction.gpr = Reaction, rule
    caution(
        "The gene rules of {} cannot be kept, so no knockout of a gene closes those reactions. "
        "Write each with gene ids, and, or, and parentheses.",
        lost,
        most=100,
    )
    if model.genes and not lost and not any(reaction.genes for reaction in model.reactions):
        warnings.warn("The file lists genes but no rules, so knockouts do nothing.", stacklevel=2)
    return model


def _parsed(tokens: Iterable[Token]) -> ast.expr:
    """`and` binds tighter than `or`. Each open parenthesis holds alternatives, each of factors."""
    groups: list[list[list[ast.expr]]] = [[[]]]
    wants_operand = True
    for token in tokens:
        is_operand = token == "(" or isinstance(token, ast.Name)
        if is_operand != wants_operand or not (is_operand or token in _MARKS):
            raise ValueError(f"{getattr(token, 'id', token)!r} is out of place")
        wants_operand = token in ("(", "and", "or")
        if isinstance(token, ast.Name):
            groups[-1][-1].append(token)
        elif token == "(":
            groups.append([[]])
        elif token == "or":
            groups[-1].append([])
        elif token == ")":
            if len(groups) == 1:
                raise ValueError("')' is out of place")
            closed = _joined(groups.pop())
            groups[-1][-1].append(closed)
    if wants_operand or len(groups) > 1:
        raise ValueError("it ends too soon")
    return _joined(groups[0])


def _joined(alternatives: list[list[ast.expr]]) -> ast.expr:
    terms = [f[0] if len(f) == 1 else ast.BoolOp(ast.And(), f) for f in alternatives]
    return terms[0] if len(terms) == 1 else ast.BoolOp(ast.Or(), terms)


def _flattened(tree: ast.expr, depth: int) -> ast.expr:
    """((a and b) and c) as (a and b and c)."""
    if not isinstance(tree, ast.BoolOp):
        return tree
    if not depth:
        raise ValueError(f"and and or alternate more than {_DEEPEST} deep")
    operands, pending = [], tree.values[::-1]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.BoolOp) and type(node.op) is type(tree.op):
            pending += node.values[::-1]
        else:
            operands.append(_flattened(node, depth - 1))
    return ast.BoolOp(tree.op, operands)
