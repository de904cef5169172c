"""What a data generator's variable stands for in a model."""

from collections.abc import Callable

from sbmlgen.archives import kisao
from sbmlgen.archives.model_changes import ChangedModel, term_of
from sbmlgen.archives.sedml_records import Variable
from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.formula.tree import TIME, Formula, walk
from sbmlgen.network.flat_model import Feature

_OF_A_QUANTITY = {kisao.AMOUNT, kisao.CONCENTRATION, kisao.PARTICLE_NUMBER, kisao.RATE_OF_CHANGE}
# Terms that only say what the target is anyway, and those for a species' rates.
_DESCRIPTIVE = ("flux", "reaction rate", "rate")
_RATES = {
    "amount rate": kisao.AMOUNT,
    "concentration rate": kisao.CONCENTRATION,
    "particle number rate": kisao.PARTICLE_NUMBER,
}


def formula_of(variable: Variable, model: ChangedModel, say: Callable[[str], None]) -> Formula:
    terms = {term_of(text): text for text in variable.terms}
    if kisao.TIME in terms and not variable.target:
        return TIME
    if not variable.target or variable.target.startswith("#"):
        what = "a data file" if variable.target else " ".join(variable.terms) or "nothing"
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
    if (quantity := model.quantity(variable.target, tuple(map(kisao.term, asked)))) is None:
        raise InputError(f"The target {variable.target!r} of {variable.id!r} has no value over time. Correct it.")
    formula, network = quantity.formula, model.document.network
    particles = model.document.particles_per_unit(quantity.element) or 1
    if term_of(variable.term) == kisao.PARTICLE_NUMBER and particles != 1:  # published results have the amount here
        say(
            "A variable gives particle number as its term, but SED-ML takes that from the symbol, so it is the "
            'amount in the model\'s own unit. Write symbol="KISAO:0000837" for particles.'
        )
    elif kisao.PARTICLE_NUMBER in asked:
        formula = formula * particles
    is_rate = any(kisao.name_of(term) == "rate" for term in terms.keys() - _OF_A_QUANTITY) and quantity.kind != "rate"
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
