"""cobra's JSON and YAML, and RAVEN's YAML, which are one dictionary in two notations."""

import json
import math
from typing import Any

from cobra.io import model_from_dict
from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor

from ...errors import InputError, listing
from .gene_rules import add_rules, tokens_of
from .statement import (
    CUSTOMARY_BOUND,
    Interval,
    Statement,
    caution,
    caution_against_directions,
    require_count,
    require_unique,
)

_MINIMISES = {"max": False, "maximize": False, "min": True, "minimize": True}
_READ = {"reactions", "metabolites", "objective_direction"}
# GECKO's tables of enzymes are the source of coefficients that the reactions already hold.
_DESCRIPTIVE = {
    *("id", "name", "description", "version", "notes", "annotation", "metaData", "sbml_info"),
    *("compartments", "genes", "groups", "ec-rxns", "ec-enzymes", "gecko_light"),
}
_UNREADABLE = ("constraint", "coupling", "objective", "variable")
_IMPOSED = ("lower_bound", "upper_bound", "objective_coefficient", "variable_kind")


def read_json(text: str) -> Any:
    """A `cobra.Model`."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(table := dict(pairs)) < len(pairs):
            require_unique((key for key, _ in pairs), "entries")
        return table

    return _from_dict(json.loads(text, object_pairs_hook=without_repeats))


def read_yaml(text: str) -> Any:
    """A `cobra.Model`."""
    reader = YAML(typ="safe")
    reader.Constructor = _Constructor
    return _from_dict(reader.load(text))


class _Constructor(SafeConstructor):
    """RAVEN writes an empty table as its tag alone."""

    def table(self, node: Any) -> Any:
        return self.construct_yaml_omap(node) if node.value else {}


_Constructor.add_constructor("tag:yaml.org,2002:omap", _Constructor.table)


def _from_dict(given: Any) -> Any:
    content = dict(given)
    require_count(len(content["reactions"]))
    reactions, metabolites = (
        [{**dict(entry), "id": str(dict(entry)["id"])} for entry in content[key]]
        for key in ("reactions", "metabolites")
    )
    require_unique((reaction["id"] for reaction in reactions), "reactions")
    require_unique((metabolite["id"] for metabolite in metabolites), "metabolites")
    _require_readable(content, reactions)
    statement = Statement(
        _bounds(reactions),
        {r["id"]: c for r in reactions if (c := float(r.get("objective_coefficient") or 0))},
        _MINIMISES[str(content.get("objective_direction", "max")).lower()],
        {m["id"]: ends for m in metabolites if (ends := _balance(m)) != (0, 0)},
    )
    irreversible = (r["id"] for r in reactions if r.get("reversibility") is False)
    caution_against_directions(statement.bounds, irreversible)
    bare = [
        {key: value for key, value in reaction.items() if key not in _IMPOSED}
        | {"gene_reaction_rule": "", "metabolites": dict(reaction.get("metabolites") or {})}
        for reaction in reactions
    ]
    network = {**content, "reactions": bare, "metabolites": metabolites, "genes": _genes(content)}
    rules = {r["id"]: tokens_of(str(r.get("gene_reaction_rule") or "")) for r in reactions}
    return statement.impose(add_rules(model_from_dict(network), rules))


def _genes(content: dict[str, Any]) -> list[dict[str, Any]]:
    """Their descriptions. A gene that has none comes from the rules that name it."""
    entries = (dict(e) for e in content.get("genes") or () if isinstance(e, dict | list))
    by_id = {str(entry["id"]): entry for entry in entries if "id" in entry}
    return [
        {"id": key} | {k: entry[k] for k in ("name", "notes", "annotation") if entry.get(k)}
        for key, entry in by_id.items()
    ]


def _require_readable(content: dict[str, Any], reactions: list[dict[str, Any]]) -> None:
    others = [str(key) for key in content if key not in _READ | _DESCRIPTIVE and content[key]]
    if unreadable := [key for key in others if any(word in key.lower() for word in _UNREADABLE)]:
        raise InputError(
            f"its entry {listing(unreadable)} is no part of cobra's format, and cannot be read. "
            "Export the model as SBML with fbc 3, or as MAT."
        )
    caution("The file's entries {} are no part of cobra's format, and are not read.", others)
    if str(content.get("objective_direction", "max")).lower() not in _MINIMISES:
        raise InputError("its objective_direction is unknown. Make it max or min.")
    if whole := [
        r["id"] for r in reactions if r.get("variable_kind", "continuous") != "continuous"
    ]:
        raise InputError(f"it has integer variables ({listing(whole)}). Make them continuous.")
    if empty := [r["id"] for r in reactions if r.get("metabolites") is None and r.get("reaction")]:
        raise InputError(f"{listing(empty)} has an equation as text alone. List its metabolites.")


def _bounds(reactions: list[dict[str, Any]]) -> dict[str, Interval]:
    caution(
        "The file gives no bounds for {}. As in cobra, a missing lower one is 0, and a missing "
        "upper one is 1000.",
        (r["id"] for r in reactions if "lower_bound" not in r or "upper_bound" not in r),
    )
    if null := [r["id"] for r in reactions if None in (r.get(k, 0) for k in _IMPOSED[:2])]:
        raise InputError(f'a bound of {listing(null)} is null. Give a number, "inf" or "-inf".')
    return {
        r["id"]: (float(r.get("lower_bound", 0)), float(r.get("upper_bound", CUSTOMARY_BOUND)))
        for r in reactions
    }


def _balance(metabolite: dict[str, Any]) -> Interval:
    """Older releases of cobra store a right-hand side and its sense."""
    level, sense = float(metabolite.get("_bound", 0)), metabolite.get("_constraint_sense", "E")
    if sense not in ("E", "L", "G"):
        raise InputError(f"the _constraint_sense of {metabolite['id']} is {sense}. Use E, L or G.")
    return -math.inf if sense == "L" else level, math.inf if sense == "G" else level
