"""Small edits to a libSBML model, shared by the rewrites."""

import functools
import itertools
import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import Any

from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.formula.tree import Formula, apply, number, substitute, symbol, symbols, walk
from sbmlgen.network.flat_model import Network
from sbmlgen.sbml.library import errors_in, libsbml
from sbmlgen.sbml.mathml import DISTRIB, MathReader, to_node


def set_start_value(model: Any, name: str, value: float) -> None:
    """Set a species' amount, a compartment's size, or a parameter; `reaction.k` names a local one."""
    reaction, _, local = name.partition(".")
    if local:
        model.getReaction(reaction).getKineticLaw().getParameter(local).setValue(value)
        return
    model.removeInitialAssignment(name)
    if species := model.getSpecies(name):
        species.unsetInitialConcentration()
        species.setInitialAmount(value)
    elif compartment := model.getCompartment(name):
        compartment.setSize(value)
    elif parameter := model.getParameter(name):
        parameter.setValue(value)
    else:
        model.getSpeciesReference(name).setStoichiometry(value)


def fresh_id(model: Any, wanted: str) -> str:
    while model.getElementBySId(wanted) is not None or wanted == model.getId():
        wanted += "_"
    return wanted


def rename(model: Any, old: str, new: str) -> None:
    model.getElementBySId(old).setId(new)
    model.renameSIdRefs(old, new)
    for element in model.getListOfAllElements():
        element.renameSIdRefs(old, new)


def add_parameter(model: Any, wanted: str, value: float, local_scopes: Iterable[Any] = ()) -> str:
    """Add a parameter that events may change, and return its id: one that none of `local_scopes` would hide."""
    name = fresh_id(model, wanted)
    while any(r.isSetKineticLaw() and r.getKineticLaw().getParameter(name) for r in local_scopes):
        name = fresh_id(model, f"{name}_")
    parameter = model.createParameter()
    parameter.setId(name)
    parameter.setValue(value)
    parameter.setConstant(False)
    return name


def make_global(model: Any, name: str) -> str:
    """Replace the local parameter `reaction.k` by a global one, and return its id."""
    reaction, _, local = name.partition(".")
    law = model.getReaction(reaction).getKineticLaw()
    made = add_parameter(
        model, f"{reaction}_{local}", law.getParameter(local).getValue(), [model.getReaction(reaction)]
    )
    model.getParameter(made).setConstant(True)
    law.setMath(to_node(substitute(formula_of(law), {symbol(local): symbol(made)})))
    (law.removeLocalParameter if model.getLevel() > 2 else law.removeParameter)(local)
    return made


def add_computed(model: Any, label: str, formula: Formula) -> str:
    """Add a parameter that a rule keeps equal to `formula`, and return its id."""
    name = add_parameter(model, "output_" + re.sub(r"[^A-Za-z0-9_]", "", label), 0)
    add_rule(model, name, formula)
    return name


def add_rule(model: Any, name: str, formula: Formula) -> None:
    rule = model.createAssignmentRule()
    rule.setVariable(name)
    rule.setMath(to_node(formula))


def add_initial_assignment(model: Any, name: str, formula: Formula) -> None:
    assignment = model.createInitialAssignment()
    assignment.setSymbol(name)
    assignment.setMath(to_node(formula))


def without_calls(model: Any, formula: Formula, keep: Container[str] = ()) -> Formula:
    """The formula with the model's functions written out, except those to `keep`."""
    reader = MathReader()

    def expanded(node: Formula, bound: Mapping[str, Formula], depth: int) -> Formula:
        if node.op == "symbol":
            return bound.get(node.value, node)
        args = [expanded(arg, bound, depth) for arg in node.args]
        function = node.op == "call" and node.value not in keep and model.getFunctionDefinition(node.value)
        if not function:
            return Formula(node.op, args, node.value)
        if depth > 20 or next(calls) > 100_000:
            raise InputError(f"The function {node.value!r} calls itself, or expands without bound. Simplify it.")
        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        body = reader.read(function.getBody(), f"Function {node.value!r}")
        return expanded(body, dict(zip(names, args, strict=False)), depth + 1)

    calls = itertools.count()
    return expanded(formula, {}, 0)


def inline_functions(model: Any, keep: Container[str] = ()) -> None:
    """libSBML's own expansion gives up on a model with any flaw."""
    names = [function.getId() for function in model.getListOfFunctionDefinitions() if function.getId() not in keep]
    for element in elements_with_math(model) if names else ():
        formula = formula_of(element)
        if any(node.op == "call" and node.value in names for node in walk([formula])):
            element.setMath(to_node(without_calls(model, formula, keep)))
    for name in names:
        model.removeFunctionDefinition(name)


def add_compartment(model: Any, wanted: str) -> str:
    name = fresh_id(model, wanted)
    compartment = model.createCompartment()
    compartment.initDefaults()
    compartment.setId(name)
    compartment.setSize(1)
    return name


def add_species(model: Any, wanted: str, count: float) -> str:
    name, place = fresh_id(model, wanted), add_compartment(model, f"{wanted}_place")
    species = model.createSpecies()
    species.initDefaults()
    species.unsetSubstanceUnits()
    species.setId(name)
    species.setCompartment(place)
    species.setHasOnlySubstanceUnits(True)
    species.setInitialAmount(count)
    return name


def add_reaction(
    model: Any, wanted: str, reactants: Mapping[str, float], products: Mapping[str, float], law: Formula
) -> None:
    name = fresh_id(model, wanted)
    reaction = model.createReaction()
    reaction.setId(name)
    reaction.setReversible(False)
    reaction.setFast(False)
    set_sides(reaction, reactants, products)
    set_law(model, reaction, law)


def references(reaction: Any) -> tuple[list[Any], list[Any]]:
    """Reactants and products, by index: iterating over libSBML's lists is several times slower."""
    reactants = [reaction.getReactant(i) for i in range(reaction.getNumReactants())]
    return reactants, [reaction.getProduct(i) for i in range(reaction.getNumProducts())]


def set_sides(reaction: Any, reactants: Mapping[str, float], products: Mapping[str, float]) -> None:
    reaction.getListOfReactants().clear()
    reaction.getListOfProducts().clear()
    for create, side in ((reaction.createReactant, reactants), (reaction.createProduct, products)):
        for name, amount in side.items():
            reference = create()
            reference.setSpecies(name)
            reference.setStoichiometry(amount)
            reference.setConstant(True)


def set_law(model: Any, reaction: Any, law: Formula) -> None:
    """Set a law, and declare as modifiers the species in it that the reaction does not list."""
    (reaction.getKineticLaw() or reaction.createKineticLaw()).setMath(to_node(law))
    for name in symbols(law):
        listed = reaction.getReactant(name) or reaction.getProduct(name) or reaction.getModifier(name)
        if model.getSpecies(name) and not listed:
            reaction.createModifier().setSpecies(name)


def add_event(
    model: Any, wanted: str, trigger: Formula, assignments: Mapping[str, Formula], priority: float | None = None
) -> None:
    """Add an event that also fires at the start if its trigger holds there. Needs Level 3."""
    name = fresh_id(model, wanted)
    event = model.createEvent()
    event.setId(name)
    event.setUseValuesFromTriggerTime(True)
    created = event.createTrigger()
    created.setMath(to_node(trigger))
    created.setInitialValue(False)
    created.setPersistent(True)
    if priority is not None:
        event.createPriority().setMath(to_node(number(priority)))
    for target, value in assignments.items():
        add_assignment(event, target, value)


def add_assignment(event: Any, target: str, value: Formula) -> None:
    assignment = event.createEventAssignment()
    assignment.setVariable(target)
    assignment.setMath(to_node(value))


def formula_of(element: Any) -> Formula:
    """An element's formula in the file's own terms."""
    return MathReader().read(element.getMath(), element.getElementName())


def target_of(element: Any) -> str:
    """The id that a rule or an assignment sets, or ""."""
    kind = element.getElementName()
    return str(element.getSymbol() if kind == "initialAssignment" else getattr(element, "getVariable", str)())


def is_local(element: Any, name: str) -> bool:
    return element.getElementName() == "kineticLaw" and element.getParameter(name) is not None


def with_local_values(element: Any, formula: Formula) -> Formula:
    """Part of an element's formula, fit to stand outside it."""
    names = [name for name in symbols(formula) if is_local(element, name)]
    formula = substitute(formula, {apply("rateOf", symbol(name)): number(0) for name in names})
    return substitute(formula, {symbol(name): number(element.getParameter(name).getValue()) for name in names})


def replace_formula(model: Any, element: Any, formula: Formula) -> None:
    """Give a rule or a law a formula in global terms, which no local parameter of the law may then hide."""
    if element.getElementName() != "kineticLaw":
        element.setMath(to_node(formula))
        return
    reaction = model.getReaction(element.getParentSBMLObject().getId())
    reaction.unsetKineticLaw()
    set_law(model, reaction, formula)


def inliner(model: Any) -> Callable[[Any], Formula]:
    """A function that gives an element's formula without rules, reaction ids or local parameters."""

    open_names: set[str] = set()

    @functools.cache
    def meaning(name: str) -> Formula:
        rule, reaction = model.getAssignmentRule(name), model.getReaction(name)
        source = reaction.getKineticLaw() if reaction else rule
        if name in open_names:
            raise InputError(f"The model defines {name!r} through itself. Break the loop.")
        open_names.add(name)
        return inlined(source) if source and source.isSetMath() else symbol(name)

    def inlined(element: Any) -> Formula:
        formula = with_local_values(element, formula_of(element))
        return substitute(formula, {symbol(name): meaning(name) for name in symbols(formula)})

    return inlined


def laws_and_rules(model: Any) -> list[Any]:
    laws = (model.getReaction(i).getKineticLaw() for i in range(model.getNumReactions()))
    return [*filter(None, laws), *model.getListOfRules()]


def triggers(model: Any) -> list[Any]:
    return [event.getTrigger() for event in model.getListOfEvents()]


def has_logic(element: Any) -> bool:
    pattern = r"[<>=!&|]|\b(true|false|piecewise|and|or|not|xor|implies|eq|lt|gt|leq|geq)\b"
    return element.getElementName() == "trigger" or bool(re.search(pattern, formula_text(element)))


def has_rare_logic(element: Any) -> bool:
    """What simulators misread unless it is written in the basic operators: implies, xor, and a < b < c."""
    text = formula_text(element)
    return bool(re.search(r"\b(and|or|xor|implies|eq|lt|gt|leq|geq)\(|[<>=]=? [^&|,<>=]* [<>=]", text))


def switches(element: Any) -> bool:
    return bool(re.search(r"[<>=]|piecewise|floor|ceil|%|\b(rem|quotient)\(", formula_text(element)))


def formula_text(element: Any) -> str:
    """Much quicker to get than the formula itself."""
    return str(libsbml().formulaToL3String(element.getMath())) if element.isSetMath() else ""


def in_file_terms(formula: Formula, network: Network) -> Formula:
    """A network formula as the file would write it: concentrations restored, local parameters as numbers."""
    replacements = {}
    for name in symbols(formula):
        if "." in name:
            replacements[symbol(name)] = number(network.constants[name])
        elif name in network.volumes:
            volume = symbol(network.volumes[name])
            replacements[symbol(name) / volume] = symbol(name)
            replacements[symbol(name)] = symbol(name) * volume
    return substitute(formula, replacements)


def elements_with_math(model: Any) -> Iterator[Any]:
    """Everything that holds a formula, function definitions aside."""
    found = [*model.getListOfInitialAssignments(), *laws_and_rules(model), *model.getListOfConstraints()]
    for event in model.getListOfEvents():
        found += [event.getTrigger(), event.getDelay(), event.getPriority(), *event.getListOfEventAssignments()]
    for i in range(model.getNumReactions() if model.getLevel() < 3 else 0):
        found += [reference.getStoichiometryMath() for reference in sum(references(model.getReaction(i)), [])]
    return (element for element in found if element is not None and element.isSetMath())


def raise_to_level_3(document: Any) -> None:
    if document.getLevel() < 3 and not document.setLevelAndVersion(3, 1, False):
        reason = next(iter(errors_in(document)), "libSBML gave no reason")
        raise Refusal(f"The model must be converted to SBML Level 3 for this run, which failed: {reason}.")


def enable_draws(document: Any) -> None:
    document.enablePackage(DISTRIB, "distrib", True)
    document.setPackageRequired("distrib", True)


def declare_items(model: Any) -> None:
    """Make every amount a count of items."""
    for species in model.getListOfSpecies():
        species.unsetSubstanceUnits()
    model.removeUnitDefinition("substance")
    definition = model.createUnitDefinition()
    definition.setId("substance")
    unit = definition.createUnit()
    unit.initDefaults()
    unit.setKind(libsbml().UNIT_KIND_ITEM)
    if model.getLevel() > 2:
        model.setSubstanceUnits("item")
        model.setExtentUnits("item")
