"""What a SED-ML variable stands for in a model."""

from sbmlgen.archives import kisao
from sbmlgen.archives.model_changes import ChangedModel, term_of
from sbmlgen.archives.sedml_elements import NUMBER
from sbmlgen.archives.sedml_records import Variable
from sbmlgen.base.errors import InputError, Refusal, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.formula.tree import TIME, Formula, number, walk
from sbmlgen.network.flat_model import Feature

_OF_A_QUANTITY = {kisao.AMOUNT, kisao.CONCENTRATION, kisao.PARTICLE_NUMBER, kisao.RATE_OF_CHANGE}
# Terms that only say what the target is anyway, and those for a species' rates.
_DESCRIPTIVE = ("flux", "reaction rate", "rate")
_RATES = {
    "amount rate": kisao.AMOUNT,
    "concentration rate": kisao.CONCENTRATION,
    "particle number rate": kisao.PARTICLE_NUMBER,
}


def particles_per_unit(model: ChangedModel, species: str, *, counted: bool) -> float:
    """If the model is `counted`, a stochastic run takes its amounts as they stand, whatever their unit."""
    declared = model.document.particles_per_unit(species)
    if counted and declared not in (None, 1):
        notice("The stochastic run reads the amounts as counts, despite their unit, so they are the particle numbers.")
    elif declared is None and not counted:
        notice(f"{species} has no unit of substance, so its amount is taken as its particle number.")
    return 1.0 if counted else declared or 1.0


def formula_of(variable: Variable, model: ChangedModel, *, counted: bool) -> Formula:
    terms = {term_of(text): text for text in variable.terms}
    if set(terms) == {kisao.TIME} and not variable.target and not variable.second:
        return TIME
    if not variable.target or variable.target.startswith("#"):
        what = variable.target or " ".join(kisao.name_of(term) or text for term, text in terms.items()) or "nothing"
        raise Refusal(
            f"The variable {variable.id!r} refers to {what}, which is not supported. Give it a target in the model."
        )
    asked = set(terms) & _OF_A_QUANTITY
    for term in terms.keys() - _OF_A_QUANTITY:
        name = kisao.name_of(term)
        if name not in (*_DESCRIPTIVE, *_RATES):
            raise Refusal(
                f"The variable {variable.id!r} asks for {name or terms[term]}, which is not supported. Remove it."
            )
        asked |= {_RATES[name], kisao.RATE_OF_CHANGE} if name in _RATES else set()
    if any(term_of(other) != kisao.TIME for other in variable.second):
        raise Refusal(
            f"The variable {variable.id!r} is a derivative by something other than time, which is not supported."
        )
    if len(asked - {kisao.RATE_OF_CHANGE}) > 1:
        raise InputError(
            f"The variable {variable.id!r} asks for two measures, {' and '.join(variable.terms)}. Keep one."
        )
    if not (found := model.quantities(variable.target, tuple(map(kisao.term, sorted(asked))))):
        return number(_attribute_value(variable, model, asked))
    if len(found) > 1:
        names = abridge(quantity.element for quantity in found)
        raise InputError(f"The target {variable.target!r} matches {len(found)} elements ({names}). Make it match one.")
    quantity, network = found[0], model.document.network
    formula = quantity.formula
    if (attribute := model.find(variable.target)[1]).startswith("initial") and variable.task:
        notice(f"The variable {variable.id!r} names the {attribute} of {quantity.element}, and gets its current value.")
    if kisao.PARTICLE_NUMBER in asked and quantity.kind == "amount":
        formula = formula * particles_per_unit(model, quantity.element, counted=counted)
    elif quantity.kind not in ("amount", "concentration") and asked - {kisao.RATE_OF_CHANGE}:
        notice(f"{quantity.element} is no species, so the variable {variable.id!r} is simply its value.")
    is_rate = any(kisao.name_of(term) == "rate" for term in terms.keys() - _OF_A_QUANTITY) and quantity.kind != "rate"
    if variable.second and not (kisao.RATE_OF_CHANGE in asked or is_rate):
        raise InputError(f"The variable {variable.id!r} has a second symbol but no term. Add the term, or remove that.")
    if kisao.RATE_OF_CHANGE in asked or is_rate:
        unknown = Refusal(f"The rate of change of {quantity.element} cannot be worked out. Remove {variable.id!r}.")
        if network.implicit or Feature.VARYING_STOICHIOMETRY in network.features:
            raise unknown
        try:
            formula = network.rate_of(formula)
        except NotImplementedError:
            raise unknown from None
    if any(node.op == "delay" for node in walk([formula])):
        raise Refusal(f"{quantity.element} has a delay, which no backend runs. Write the model without it.")
    return formula


def _attribute_value(variable: Variable, model: ChangedModel, asked: set[int]) -> float:
    """Such as a stoichiometry that has no id."""
    elements, attribute = model.find(variable.target)
    text = elements[0].get(attribute or "stoichiometry", "").strip()
    if len(elements) > 1 or asked or not NUMBER.fullmatch(text):
        raise InputError(f"The target {variable.target!r} of {variable.id!r} does not have one value. Correct it.")
    return float(text)
