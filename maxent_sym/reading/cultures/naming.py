"""Finding a metabolite or a reaction under the names that people use for it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from ...core.specification import Specification
from ...errors import InputError, listing

_SPELLED_OUT = re.compile(r"_(DASH|LPAREN|RPAREN|LSQBKT|RSQBKT|FSLASH|COMMA|PERIOD)_|__\d+__")
_TRAILING_FORMULA = re.compile(r"[_ ](?:[A-Z][a-z]?\d*){2,}$")


class Catalogue:
    """Ids by their aliases. An alias as written counts before its other spellings."""

    def __init__(self, kind: str, aliases: Mapping[str, Iterable[str]]) -> None:
        self._kind = kind
        self._tiers: list[dict[str, dict[str, None]]] = [defaultdict(dict) for _ in range(4)]
        for key, names in aliases.items():
            self._tiers[0][key][key] = None
            for name in filter(None, (key, *names)):
                self._tiers[1][name][key] = None
                self._tiers[2][_plain(name)][key] = None
                # "Glucose" finds D-glucose and "glc" glc__D, unless there is L-glucose too.
                self._tiers[3][re.sub(r"^[dl]_|_[dl]$", "", _plain(name))][key] = None

    def find(self, name: object, place: str = "") -> str:
        """The one id that a name stands for. `place` says where the name was written."""
        text, prefix = str(name).strip(), f"{place}: " if place else ""
        for tier, spelling in zip(
            self._tiers, (text, text, _plain(text), _plain(text)), strict=True
        ):
            matches = list(tier.get(spelling, ()))
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(
                    f"{prefix}The {self._kind} {text!r} is ambiguous. Use one of these ids: "
                    f"{listing(matches)}."
                )
        raise InputError(prefix + str(InputError.unknown(self._kind, text, self._tiers[1])))

    def rekeyed(self, table: Any, what: str) -> dict[str, Any]:
        """A dict or a Series under ids. Two names for one id are an error."""
        if table is None:
            return {}
        if not hasattr(table, "items") or hasattr(table, "columns"):
            raise InputError(
                f"Give the {what} as a dict or a Series by name, not as {type(table).__name__}."
            )
        found = {}
        written: dict[str, str] = {}
        for name, value in table.items():
            place = getattr(value, "place", "")
            key, entry = self.find(name, place), f"{name!r} ({place})" if place else repr(name)
            if key in found:
                raise InputError(
                    f"In the {what}, {written[key]} and {entry} both stand for {key}. Keep one."
                )
            found[key], written[key] = value, entry
        return found


def metabolites_of(culture: Specification) -> Catalogue:
    """Those that a culture exchanges."""
    aliases = {m: culture.provenance.identity(m).aliases for m in culture.uptakes}
    return Catalogue("metabolite", aliases)


def metabolite_aliases(
    metabolite: Any, exchanges: Iterable[Any], namesakes: Iterable[Any]
) -> list[str]:
    """The ids and full names of a cobra metabolite, in any compartment, and of its exchanges."""
    full_names = [other.name or "" for other in (metabolite, *namesakes)]
    names = [
        *full_names,
        *(_TRAILING_FORMULA.sub("", name) for name in full_names),
        stem(metabolite.id),
    ]
    return names + [name for reaction in exchanges for name in (reaction.id, reaction.name)]


def stem(metabolite: str) -> str:
    """A metabolite's id without its compartment."""
    return re.sub(r"(_ex|_[a-z]\d?|[\[(]\w+[\])])$", "", metabolite)


def _plain(name: str) -> str:
    """glc__D_e, M_glc_DASH_D_ex and glc-D[e] all become glc_d_e."""
    spelled = _SPELLED_OUT.sub("_", re.sub(r"^[MR]_", "", name))
    return re.sub("_ex$", "_e", re.sub(r"[\W_]+", "_", spelled.casefold()).strip("_"))
