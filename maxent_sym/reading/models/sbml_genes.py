"""The gene rules of an SBML model: from fbc 2 and 3, or else from fbc 1 or the reactions' notes."""

import ast
import re
from collections.abc import Iterator
from typing import Any

from cobra.io.sbml import F_GENE, F_REACTION, F_REPLACE

from .gene_rules import Token, tokens_of
from .statement import caution

_gene_id, _reaction_id = F_REPLACE[F_GENE], F_REPLACE[F_REACTION]
_NOTE = re.compile(r"\s*GENE[ _]ASSOCIATION\s*:(.*)", re.IGNORECASE | re.DOTALL)


def take_rules(model: Any) -> dict[str, list[Token]]:
    """The rules by cobra's id of the reaction. They leave the libsbml model, to spare cobra."""
    stated, noted = {}, {}
    fbc = model.getPlugin("fbc")
    for reaction in model.getListOfReactions():
        key, plugin = _reaction_id(reaction.getId()), reaction.getPlugin("fbc")
        if reaction.isSetNotes() and (text := " ".join(_take_notes(reaction.getNotes())).strip()):
            noted[key] = tokens_of(text, _gene_id)
        if plugin and (holder := plugin.getGeneProductAssociation()):
            stated[key] = list(_tokens(holder.getAssociation()))
            plugin.unsetGeneProductAssociation()
    for product in fbc.getListOfGeneProducts() if fbc else ():
        product.setName(product.getName() or product.getLabel())
    for older in fbc.getListOfGeneAssociations() if fbc else ():
        if model.getReaction(older.getReaction()) and (tree := older.getAssociation()):
            key = _reaction_id(older.getReaction())
            stated.setdefault(key, tokens_of(tree.toInfix(), _gene_id))
    caution(
        "The gene rules of {} stand only in notes, which are not read beside fbc's rules.",
        (key for key in noted if stated and key not in stated),
    )
    return stated or noted


def _tokens(association: Any) -> Iterator[Token]:
    pending = [association] if association else []
    while pending:
        if isinstance(item := pending.pop(), str):
            yield item
        elif item.isGeneProductRef():
            yield ast.Name(_gene_id(item.getGeneProduct())) if item.isSetGeneProduct() else "?"
        else:
            word = "and" if item.isFbcAnd() else "or"
            parts = [part for child in item.getListOfAssociations() for part in (word, child)]
            pending += [")", *parts[:0:-1], "("]


def _take_notes(node: Any) -> Iterator[str]:
    for index in reversed(range(node.getNumChildren())):
        child = node.getChild(index)
        if child.isText() and (match := _NOTE.match(child.getCharacters())):
            node.removeChild(index)
            yield match[1]
        else:
            yield from _take_notes(child)
