"""SBML. libsbml says what the file means, and cobra reads the names, notes and annotations."""

import math
import re
from collections import defaultdict
from typing import Any
from xml.parsers import expat

import libsbml
from cobra.io.sbml import F_REACTION, F_REPLACE, F_SPECIE, _sbml_to_model

from ...errors import InputError
from .gene_rules import add_rules
from .sbml_genes import take_rules
from .sbml_program import Program
from .sbml_values import Values
from .statement import require_count, require_unique

_reaction_id, _species_id = F_REPLACE[F_REACTION], F_REPLACE[F_SPECIE]

# The packages that we honour, or that cannot change the region.
_HARMLESS = {"fbc", "groups", "layout", "render", "l3v2extendedmath", "comp", "distrib"}
_NUMBERS = ("stoichiometry", "denominator", "value", "coefficient")
_FLAGS = ("reversible", "boundaryCondition", "constant")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)", re.IGNORECASE)
_INTEGER = re.compile(r"[-+]?\d+(\.0*)?")
_PARTS = {
    "real": (_NUMBER,),
    "integer": (_INTEGER,),
    "rational": (_INTEGER, _INTEGER),
    "e-notation": (_NUMBER, _INTEGER),
}


def read_sbml(text: str) -> Any:
    """A `cobra.Model`."""
    # The text is decoded, so the encoding that it declares no longer holds.
    body = text.partition("?>")[2] if text.startswith("<?xml ") else text
    _require_plain_xml(body)
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    if (source := document.getModel()) is None:
        raise ValueError(document.getError(0).getMessage() if document.getNumErrors() else "empty")
    require_count(source.getNumReactions())
    require_unique((_reaction_id(r.getId()) for r in source.getListOfReactions()), "reactions")
    require_unique((_species_id(s.getId()) for s in source.getListOfSpecies()), "species")
    values = Values(source)
    _require_supported(document, values)
    statement = Program(source, values, _reaction_id).statement()
    statement.boundary_species = [
        _species_id(species.getId())
        for species in source.getListOfSpecies()
        if species.getBoundaryCondition()
    ]
    rules = take_rules(source)
    _leave_descriptions(source, _stoichiometry(source, values))
    # cobra's public reader takes only text, which would double the time and keep just 15 digits.
    return statement.impose(add_rules(_sbml_to_model(document, f_replace=F_REPLACE), rules))


def _require_plain_xml(text: str) -> None:
    """libsbml would expand entities, and put its default in place of a value that is malformed."""

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"it declares the entity {name}. Export the model without entities.")

    def enter(element: str, attributes: dict[str, str]) -> None:
        name = element.rpartition(":")[2]
        if not path and name != "sbml":
            raise InputError("this XML is not SBML. Export the model as SBML.")
        path.append(name)
        if "annotation" in path or "notes" in path:
            return
        if name == "cn":
            number[:] = attributes.get("type", "real"), attributes.get("base", "10"), ""
        elif name == "sep" and number:
            number.append("")
        for key, value in attributes.items():
            kind = key.rpartition(":")[2]
            is_number = kind in _NUMBERS and name != "userDefinedConstraintComponent"
            if (is_number and not _NUMBER.fullmatch(value.strip())) or (
                kind in _FLAGS and value.strip() not in ("true", "false", "0", "1")
            ):
                raise InputError(
                    f"in line {parser.CurrentLineNumber}, the {kind} of a {name} is {value!r}. "
                    f"Give {'a number such as 0.5' if is_number else 'true or false'}."
                )

    def read(characters: str) -> None:
        if number:
            number[-1] += characters

    def leave(_: str) -> None:
        if path.pop() == "cn" and number:
            if not _is_plain_number(*number):
                raise InputError(
                    f"in line {parser.CurrentLineNumber}, a number in a formula is malformed, or "
                    "too long for an integer. Write it in base 10, as in <cn>0.5</cn>."
                )
            number.clear()

    path: list[str] = []
    number: list[str] = []  # The type, the base and the parts of the open <cn>.
    parser = expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = refuse_entity, enter
    parser.EndElementHandler, parser.CharacterDataHandler = leave, read
    parser.Parse(text, True)


def _is_plain_number(kind: str, base: str, *parts: str) -> bool:
    """libsbml reads 1,5 as 1, takes every base for 10, and cuts integers off at 32 bits."""
    forms = _PARTS.get(kind, ())
    if base != "10" or len(parts) != len(forms):
        return False
    return all(
        form.fullmatch(part.strip()) and (form is _NUMBER or abs(float(part)) < 2**31)
        for form, part in zip(forms, parts, strict=True)
    )


def _require_supported(document: Any, values: Values) -> None:
    model = document.getModel()
    packages = {
        *(document.getPlugin(i).getPackageName() for i in range(document.getNumPlugins())),
        *(document.getUnknownPackageURI(i) for i in range(document.getNumUnknownPackages())),
    }
    for package in sorted(packages - _HARMLESS):
        if document.getPackageRequired(package) or "/fbc/" in package:
            raise InputError(f"it needs the SBML package {package}. Export it with fbc 1 to 3.")
    if (composed := model.getPlugin("comp")) and composed.getNumSubmodels():
        raise InputError("it has submodels (the package comp). Flatten it first.")
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        raise InputError("it has an algebraic rule. Restate it as an fbc 3 constraint.")
    for constraint in model.getListOfConstraints():
        raise InputError(
            f"it has the constraint {libsbml.formulaToL3String(constraint.getMath())} in MathML. "
            "Restate it as an fbc 3 constraint, or remove it."
        )
    for reaction in model.getListOfReactions():
        if values.is_computed(reaction.getId()):
            raise InputError(f"a rule or an assignment sets {reaction.getId()}. Use bounds.")


def _stoichiometry(model: Any, values: Values) -> list[dict[str, float]]:
    """For each reaction, what it makes of each species."""
    factors = {}
    for species in model.getListOfSpecies():
        key, name = species.getId(), species.getConversionFactor() or model.getConversionFactor()
        factors[key] = values.of(name, f"the conversion factor of {key}") if name else 1.0
    unbalanced = {
        species.getId()
        for species in model.getListOfSpecies()
        if not species.getBoundaryCondition()
        and (species.getConstant() or model.getRuleByVariable(species.getId()))
    }
    columns = []
    for reaction in model.getListOfReactions():
        column: dict[str, float] = defaultdict(float)
        for sign, side in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
            for reference in side:
                key = reference.getSpecies()
                use = f"the stoichiometry of {key} in {reaction.getId()}"
                if key not in factors:
                    raise InputError(f"{reaction.getId()} uses {key}, which is no species. Add it.")
                if key in unbalanced:
                    raise InputError(
                        f"{reaction.getId()} uses {key}, which is constant or set by a rule. Make "
                        "it a boundary species, or let it vary."
                    )
                if not math.isfinite(amount := values.stoichiometry(reference, use)):
                    raise InputError(f"{use} has no finite value. Give one.")
                column[key] += sign * amount * factors[key]
        columns.append({key: value for key, value in column.items() if value})
    return columns


def _leave_descriptions(model: Any, columns: list[dict[str, float]]) -> None:
    """Take out of a libsbml model what cobra would misread."""
    if fbc := model.getPlugin("fbc"):
        fbc.getListOfFluxBounds().clear()
        fbc.getListOfObjectives().clear()
        fbc.unsetActiveObjectiveId()
    for species in model.getListOfSpecies():
        species.setBoundaryCondition(False)
    for reaction, column in zip(model.getListOfReactions(), columns, strict=True):
        reaction.unsetKineticLaw()
        if plugin := reaction.getPlugin("fbc"):
            plugin.unsetLowerFluxBound()
            plugin.unsetUpperFluxBound()
        reaction.getListOfReactants().clear()
        reaction.getListOfProducts().clear()
        for key, value in column.items():
            reference = reaction.createProduct()
            reference.setSpecies(key)
            reference.setStoichiometry(value)
