"""Describe what programs and stored files rely on. Each release's `surface.json` is this description of it."""

import hashlib
import inspect
import itertools

import sbmlgen
from sbmlgen.cli import cli


def parameters(function):
    """Each parameter's name, kind and default. A default that is no plain value is only marked as present."""
    plain = (type(None), bool, int, float, str)
    return [
        [
            p.name,
            p.kind.name,
            "required" if p.default is p.empty else repr(p.default) if isinstance(p.default, plain) else "",
        ]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    if not callable(thing):
        return {}
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)}
    names = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())} - set(dir(Exception))
    members = {name: getattr(thing, name, None) for name in sorted(names) if not name.startswith("_")}
    methods = {name: {"parameters": parameters(m)} if inspect.isfunction(m) else {} for name, m in members.items()}
    constructed = not issubclass(thing, Exception) and thing is not sbmlgen.Feature
    return {"members": methods} | ({"parameters": parameters(thing)} if constructed else {})


def exported_names():
    modules = {"": sbmlgen, "theory.": sbmlgen.theory, "testing.": sbmlgen.testing}
    return {prefix + name: describe(getattr(m, name)) for prefix, m in modules.items() for name in m.__all__}


def flags():
    return {
        name: {flag: [p.required, bool(p.multiple), getattr(p, "is_flag", False)] for p in c.params for flag in p.opts}
        for name, c in cli.commands.items()
    }


def generated_models():
    cultures = [{}, *({"growth": kind} for kind in ("logistic", "resource", "chemostat"))]
    for level, culture in itertools.product(("L3V2", "L3V1", "L2V4"), cultures):
        for name in ("ab", "nand", "conjugation", "yule", *["m_chain"] * (not culture)):
            yield f"{name} {level} {culture}", sbmlgen.load(name, changes={"level": level, **culture})
    yield "own rate", sbmlgen.load("ab", changes={"gamma_B": 0.9, "amplifier": "one-sided", "A": 1e12})
    parity = "y = " + " ^ ".join(f"x{i}" for i in range(15))  # over 50 species, so the total is summed in groups
    sources = ("s = a ^ b ^ c; d = ~a; e = 1; f = (a & b) | c", parity)
    for source, style, level in itertools.product(sources, ("layered", "conjugation"), ("L3V2", "L2V4")):
        yield f"{source[:9]} {style} {level}", sbmlgen.circuit(source, style=style, level=level)
    for growth in (sbmlgen.Logistic(capacity=1e5), sbmlgen.Chemostat(k=1e-3, resource=1000, flow=0.1)):
        yield f"layered {type(growth).__name__}", sbmlgen.circuit("y = a | b", growth=growth)
    reactions = [sbmlgen.Reaction("3 X + 2 Y -> Y", "k"), sbmlgen.Reaction("-> X", "feed")]
    protocol = sbmlgen.Protocol("own <b>", {"X": 9, "Y": 4}, reactions, {"k": 1e-3, "feed": 2, "spare": 1}, ["A note."])
    yield "own protocol", sbmlgen.compose(protocol, sbmlgen.Logistic(capacity=50), horizon=2, time_unit="hour")
    yield "one species", sbmlgen.compose(sbmlgen.Protocol("one", {"X": 3}), sbmlgen.Logistic(capacity=50))


def cultures():
    """What the second release added."""
    lab = {"volume": "200uL", "A": "0.03OD", "B": "0.02OD", "doubling": "25min", "delta": "1e-9mL/h"}
    transfers = {"capacity": "1e9/mL", "dilute": 100, "every": "8h", "transfers": 2}
    yield "lab units", sbmlgen.ab(**lab, **transfers, doubling_B="27min", mix=0.55)
    yield "transfers on a resource", sbmlgen.yule(growth="resource", dilute=2, every=1)
    yield "follow-up", sbmlgen.ab(death=0.1, within=0.5)
    yield "approximate majority", sbmlgen.approximate_majority()
    reactions, events = [sbmlgen.Reaction("-> P", law="v*I/(9 + I)")], [sbmlgen.Event(at=2, add={"I": 50})]
    protocol = sbmlgen.Protocol("induced", {"P": 1}, reactions, {"v": 3}, chemicals={"I": 0}, events=events)
    yield "induced", sbmlgen.compose(protocol, sbmlgen.Logistic(capacity=50), horizon=4)


def model_hashes(models):
    return {label: hashlib.sha256(model.sbml.encode()).hexdigest() for label, model in models}
