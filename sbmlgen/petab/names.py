"""What the names in a PEtab problem's tables stand for."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.rows import Row, TextTable
from sbmlgen.formula.tree import Formula, number, substitute, symbol, symbols, walk
from sbmlgen.petab.expressions import ID, RESERVED, read_expression
from sbmlgen.sbml.document import Document

MAPPING_COLUMNS = ("petabEntityId", "modelEntityId", "name")


def defined_id(row: Row, column: str) -> str:
    name = row.required(column)
    if not re.fullmatch(ID, name) or name.lower() in RESERVED:
        raise row.error(
            f"{name!r} cannot be a {column}. Use letters, digits and _, with no digit first, and no word such as time."
        )
    return name


def expression_in(row: Row, column: str) -> Formula:
    text = row.required(column).removeprefix("'")
    if (value := row.as_number(text)) is not None:
        return number(value)
    try:
        return read_expression(text)
    except InputError as error:
        raise row.error(f"cannot read the {column} {text[:80]!r}, as {error}. Correct it.") from None


def read_aliases(tables: Iterable[TextTable], models: Collection[Document]) -> dict[str, str]:
    """The mapping table: PEtab's ids for entities of the model."""
    aliases: dict[str, str] = {}
    for table in tables:
        table.require("petabEntityId")
        for row in (row for row in table.rows if row["modelEntityId"] not in ("", row["petabEntityId"])):
            name, entity = defined_id(row, "petabEntityId"), row["modelEntityId"]
            if not any(entity in model.quantities for model in models):
                raise row.error(str(unknown_name("modelEntityId", entity, (n for m in models for n in m.quantities))))
            if name in aliases or entity in aliases.values() or any(name in model.quantities for model in models):
                raise row.error(f"{name} or {entity} already has a meaning. Give each entity one id of its own.")
            aliases[name] = entity
    return aliases


@dataclass(frozen=True)
class Names:
    """Of one model. A name outside it is a symbol of its own, which the parameter table or a condition sets."""

    model: Document
    aliases: Mapping[str, str]
    parameters: Collection[str]

    def entity(self, name: str) -> str:
        entity = self.aliases.get(name, name)
        return entity if entity in self.model.quantities else name

    def in_model(self, name: str) -> bool:
        return self.entity(name) in self.model.quantities

    def _meaning(self, name: str) -> Formula:
        if not self.in_model(name):
            return symbol(name)
        entity = self.entity(name)
        return self.model.quantities[f"[{entity}]" if entity in self.model.network.volumes else entity].formula

    def formula(self, row: Row, column: str, own: Mapping[str, Formula]) -> Formula:
        """The cell in the network's terms. `own` are the meanings of further names."""
        formula = expression_in(row, column)
        for name in symbols(formula):
            if name not in own and name not in self.parameters and not self.in_model(name):
                known = [*(q for q in self.model.quantities if re.fullmatch(ID, q)), *self.parameters, *own]
                raise row.error(
                    f"the {column} reads {name}, which is in neither the model nor the parameter table. "
                    f"Add it to the parameter table, or correct it. {unknown_name('name', name, known)}"
                )
        formula = substitute(formula, {symbol(n): own.get(n) or self._meaning(n) for n in symbols(formula)})
        if any(node.op in ("delay", "draw") for node in walk([formula])):
            raise row.error(f"the {column} reads a delayed or random value, which is not supported. Use another.")
        return formula

    def check_settable(self, name: str, row: Row) -> None:
        entity, network = self.entity(name), self.model.network
        if self.in_model(name) and (entity not in network.start_values or entity in network.implicit):
            raise row.error(f"{name} is computed by a rule or a kinetic law, so it cannot be set. Set what that reads.")
