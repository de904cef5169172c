"""The paper's models, and a few that go with them."""

import functools

from sbmlgen.base import values
from sbmlgen.model import Model
from sbmlgen.modelling import gates
from sbmlgen.modelling.composition import finish, grown
from sbmlgen.modelling.culture import chosen_growth
from sbmlgen.modelling.draft import MAX_COUNT, DraftReaction, product
from sbmlgen.modelling.growth import Exponential, Growth, Logistic
from sbmlgen.modelling.options import generator
from sbmlgen.modelling.protocol import Protocol, Reaction
from sbmlgen.modelling.vessel import Vessel

CONJUGATION_ASSUMPTIONS = (
    "The paper leaves these open, and we assume: time is in minutes; the cells split evenly between the inputs; "
    "the amplifier acts in both directions; in each gate reaction the first input sends and the second receives, "
    "and an output value that only one input pair gives also gets the reverse reaction."
)


def natural_time(*rates: float) -> float:
    return 1 / (max(rates) or 1)


@generator
def ab(
    *,
    A: float = 60,
    B: float = 40,
    gamma: float = 1,
    delta: float = 1,
    amplifier: str = "two-sided",
    death: float = 0,
    within: float = 0,
    mix: float | None = None,
    growth: Growth | None = None,
    level: str = "L3V2",
    vessel: Vessel,
) -> Model:
    """Make the majority consensus model, in which A and B divide, and kill each other when they meet.

    Parameters
    ----------
    A : float or str, default 60
        The cells of A at the start.
    B : float or str, default 40
        The cells of B at the start.
    gamma : float or str, default 1
        The rate at which each cell divides.
    delta : float or str, default 1
        The rate constant at which an A meets a B.
    amplifier : str, default "two-sided"
        When rival cells meet, "two-sided" kills both and "one-sided" kills one.
    death : float or str, default 0
        The rate at which each cell dies by itself.
    within : float or str, default 0
        The rate constant at which two cells of one strain meet, with the same result.
    mix : float, optional
        The share of A at the start. It divides the sum of `A` and `B` anew, as in `total="0.05OD", mix=0.6`.
    growth : str or a growth law, optional
        "exponential", "logistic", "resource", "chemostat" or "monod", or an object such as `Logistic`. A
        `capacity` implies logistic growth.
    level : str, default "L3V2"
        The SBML level and version: "L3V2", "L3V1" or "L2V4".
    **culture
        The culture. `volume="200uL"` lets counts be densities ("1e6/mL") or optical densities ("0.05OD", with
        `cells_per_od`, by default 8e8), and lets rates of meeting be given as "1e-9mL/h". `doubling="25min"`
        replaces `gamma`. `doubling_A` or `gamma_A` applies to the species A alone. `capacity`, `resource`, `k`,
        `half_saturation`, `flow` and `inflow` belong to the growth laws. `dilute=100, every="8h", transfers=2`
        dilutes at 8 and 16 hours, and ends at 24. `total="0.05OD"` scales all strains. `lag="1h"` or `lag_A` halts
        division at the start and after each transfer. `medium_R` is the R in the fresh medium. `A_to_B=0.01` is
        the share of the divisions of A that give one B. Any rate, amount or dilution can have a standard
        deviation, as in "25min+-5%". For pipetting, give `A` and `B` one each: they keep it under any `mix`.
        `rates` names folders of `fit` or `growth`, whose joint draws give the values that are not set.

    Returns
    -------
    Model
        The model.

    Examples
    --------
    >>> sbmlgen.ab(A=55, B=45).species
    ('A', 'B')
    >>> sbmlgen.ab(volume="200uL", A="0.03OD", B="0.02OD", doubling="25min", delta="1e-9mL/h",
    ...            capacity="1e9/mL", dilute=100, every="8h", transfers=2).horizon
    24.0
    """
    gamma, delta = values.real("gamma", gamma, low=0), values.real("delta", delta, low=0)
    fights = [Reaction(equation, "delta") for equation in gates.amplifier(amplifier, "A", "B")]
    note = "The A-B protocol for majority consensus. Consensus is reached when A or B is 0; the winner then grows on."
    rates = {"delta": delta}
    if death := values.real("death", death, low=0):
        fights, rates = fights + [Reaction(f"{name} ->", "death") for name in "AB"], rates | {"death": death}
    if within := values.real("within", within, low=0):
        meetings = [Reaction(f"2 {name} -> {name * (amplifier == 'one-sided')}", "within") for name in "AB"]
        fights, rates = fights + meetings, rates | {"within": within}
    protocol = Protocol("ab", {"A": A, "B": B}, fights, rates, [note])
    draft = grown(protocol, chosen_growth(growth, Exponential(gamma=gamma), Exponential(gamma=1)), inoculum=vessel)
    return finish(draft, vessel, horizon=natural_time(getattr(growth, "gamma", gamma) or 0, delta), level=level)


@generator
def approximate_majority(
    *,
    A: float = 60,
    B: float = 40,
    U: float = 0,
    gamma: float = 1,
    k: float = 1,
    mix: float | None = None,
    growth: Growth | None = None,
    level: str = "L3V2",
    vessel: Vessel,
) -> Model:
    """Make the approximate majority model, in which the loser of a meeting becomes undecided and is then recruited.

    Parameters
    ----------
    A : float or str, default 60
        The cells of A at the start.
    B : float or str, default 40
        The cells of B at the start.
    U : float or str, default 0
        The undecided cells at the start.
    gamma : float or str, default 1
        The rate at which each cell divides.
    k : float or str, default 1
        The rate constant of all four reactions.
    mix : float, optional
        The share of A at the start. It divides the sum of `A` and `B` anew, as in `total="0.05OD", mix=0.6`.
    growth : str or a growth law, optional
        "exponential", "logistic", "resource", "chemostat" or "monod", or an object such as `Logistic`. A
        `capacity` implies logistic growth.
    level : str, default "L3V2"
        The SBML level and version: "L3V2", "L3V1" or "L2V4".
    **culture
        A volume, doubling times, transfers, a lag and the other options of a culture, as `help(sbmlgen.ab)` lists.

    Returns
    -------
    Model
        The model.

    Examples
    --------
    >>> sbmlgen.approximate_majority(A=30, B=20).species
    ('A', 'B', 'U')
    """
    gamma, k = values.real("gamma", gamma, low=0), values.real("k", k, low=0)
    reactions = [
        Reaction(equation, "k") for equation in ("A + B -> A + U", "A + B -> B + U", "A + U -> 2 A", "B + U -> 2 B")
    ]
    note = "Approximate majority (Angluin, Aspnes and Eisenstat 2008). Consensus is reached when A or B is 0."
    protocol = Protocol("approximate_majority", {"A": A, "B": B, "U": U}, reactions, {"k": k}, [note])
    draft = grown(protocol, chosen_growth(growth, Exponential(gamma=gamma), Exponential(gamma=1)), inoculum=vessel)
    return finish(draft, vessel, horizon=natural_time(getattr(growth, "gamma", gamma) or 0, k), level=level)


@generator
def nand(
    *,
    a: int = 1,
    b: int = 1,
    n: float = 100,
    error: float = 0.1,
    alpha: float = 1,
    gamma: float = 1,
    gate: str = "nand",
    growth: Growth | None = None,
    level: str = "L3V2",
    vessel: Vessel,
) -> Model:
    """Make the dual-rail gate, in which pairs of input cells make output cells while all six species divide.

    Parameters
    ----------
    a : int, default 1
        The value of the first input, 0 or 1.
    b : int, default 1
        The value of the second input.
    n : float or str, default 100
        The cells of each input.
    error : float, default 0.1
        The share of each input's cells that start on the wrong rail.
    alpha : float or str, default 1
        The rate constant of the gate's reactions.
    gamma : float or str, default 1
        The rate at which each cell divides.
    gate : str, default "nand"
        A name such as "nor" or "xor", or the outputs for the inputs 00, 01, 10 and 11, such as "0100".
    growth : str or a growth law, optional
        "exponential", "logistic", "resource", "chemostat" or "monod", or an object such as `Logistic`. A
        `capacity` implies logistic growth.
    level : str, default "L3V2"
        The SBML level and version: "L3V2", "L3V1" or "L2V4".
    **culture
        A volume, doubling times, transfers, a lag and the other options of a culture, as `help(sbmlgen.ab)` lists.

    Returns
    -------
    Model
        The model.

    Examples
    --------
    >>> sbmlgen.nand(a=0, gate="xor").species[-2:]
    ('Y_0', 'Y_1')
    """
    a, b, cells, table = (
        gates.bit("a", a),
        gates.bit("b", b),
        values.count("n", n, low=1, high=MAX_COUNT),
        gates.truth_table(gate),
    )
    alpha, gamma = values.real("alpha", alpha, low=0), values.real("gamma", gamma, low=0)
    species = gates.input_counts("A", a, cells, error) | gates.input_counts("B", b, cells, error) | {"Y_0": 0, "Y_1": 0}
    reactions = [Reaction(equation, "alpha") for equation in gates.catalytic_gate(table, *map(gates.rails, "ABY"))]
    note = f"A dual-rail {gates.table_name(table).upper()} gate with the inputs A = {a} and B = {b}."
    draft = grown(
        Protocol("nand", species, reactions, {"alpha": alpha}, [note]),
        chosen_growth(growth, Exponential(gamma=gamma), Exponential(gamma=1)),
    )
    return finish(
        draft, vessel, horizon=natural_time(alpha * cells, gamma / 3), level=level, expected={"Y": table[2 * a + b]}
    )


@functools.partial(generator, usual=lambda options: {"seconds": 60})
def conjugation(
    *,
    a: int = 1,
    b: int = 1,
    cells: float = 5e8,
    capacity: float = 1e9,
    error: float = 0.1,
    gamma: float = 0.016,
    delta: float = 1e-11,
    gate: str = "nand",
    amplifier: str = "one-sided",
    growth: Growth | None = None,
    level: str = "L3V2",
    vessel: Vessel,
) -> Model:
    """Make the gate in E. coli, with conjugation, logistic growth and amplifiers. Its time is in minutes.

    Parameters
    ----------
    a : int, default 1
        The value of the first input, 0 or 1.
    b : int, default 1
        The value of the second input.
    cells : float or str, default 5e8
        The cells at the start, which are split evenly between the inputs.
    capacity : float or str, default 1e9
        The number of cells at which growth stops.
    error : float, default 0.1
        The share of each input's cells that start on the wrong rail.
    gamma : float or str, default 0.016
        The rate at which each cell divides.
    delta : float or str, default 1e-11
        The rate constant of conjugation. To scale the culture down, divide `cells` and `capacity` by some factor,
        and multiply `delta` by it.
    gate : str, default "nand"
        A name such as "nor" or "xor", or the outputs for the inputs 00, 01, 10 and 11, such as "0100".
    amplifier : str, default "one-sided"
        When rival cells meet, "two-sided" kills both and "one-sided" kills one.
    growth : str or a growth law, optional
        "exponential", "logistic", "resource", "chemostat" or "monod", or an object such as `Logistic`. A
        `capacity` implies logistic growth.
    level : str, default "L3V2"
        The SBML level and version: "L3V2", "L3V1" or "L2V4".
    **culture
        A volume, doubling times, transfers, a lag and the other options of a culture, as `help(sbmlgen.ab)` lists.

    Returns
    -------
    Model
        The model.

    Examples
    --------
    >>> sbmlgen.conjugation(a=0).horizon
    60.0
    >>> small = sbmlgen.conjugation(cells=500, capacity=1000, delta=1e-5)
    """
    a, b, table = gates.bit("a", a), gates.bit("b", b), gates.truth_table(gate)
    total = values.count("cells", cells, low=2, high=MAX_COUNT)
    half = total // 2 if isinstance(total, int) else total / 2
    species = gates.input_counts("A", a, total - half, error) | gates.input_counts("B", b, half, error)
    equations = [equation for signal in "ABY" for equation in gates.amplifier(amplifier, *gates.rails(signal))]
    equations += gates.conjugation_gate(table, *map(gates.rails, "ABY"))
    notes = [
        f"A {gates.table_name(table).upper()} gate in E. coli, by conjugation, with the inputs A = {a} and B = {b}.",
        CONJUGATION_ASSUMPTIONS,
        "The five reactions printed in the preprint compute NOR; swapping every 0 and 1 in them gives NAND.",
    ]
    reactions = [Reaction(equation, "delta") for equation in equations]
    draft = grown(
        Protocol("conjugation", species | {"Y_0": 0, "Y_1": 0}, reactions, {"delta": delta}, notes),
        chosen_growth(growth, Logistic(gamma=gamma, capacity=capacity), Logistic(gamma=0.016, capacity=1e9)),
    )
    return finish(draft, vessel, horizon=60, level=level, expected={"Y": table[2 * a + b]})


@generator
def m_chain(
    *,
    M: float = 40,
    gamma: float = 1,
    delta: float = 1,
    level: str = "L3V2",
    vessel: Vessel,
) -> Model:
    """Make the chain that bounds the consensus time. M gains a cell at the rate γ·M, and loses one at δ·M².

    Parameters
    ----------
    M : float, default 40
        The cells at the start.
    gamma : float or str, default 1
        The rate at which each cell divides.
    delta : float, default 1
        The rate constant of loss.
    level : str, default "L3V2"
        The SBML level and version: "L3V2", "L3V1" or "L2V4".
    **culture
        A volume, a doubling time and transfers, as for `ab`.

    Returns
    -------
    Model
        The model.

    Examples
    --------
    >>> sbmlgen.m_chain(M=10).species
    ('M',)
    """
    gamma, delta = values.real("gamma", gamma, low=0), values.real("delta", delta, low=0)
    note = "The M chain. From min(A, B), it dies out no sooner than the A-B protocol reaches consensus."
    draft = grown(Protocol("m_chain", {"M": M}, rates={"delta": delta}, notes=[note]), Exponential(gamma=gamma))
    draft.add_reaction("death", DraftReaction("death", {"M": 1}, {}, product("delta", "M", "M"), mass_action=False))
    return finish(draft, vessel, horizon=3 * natural_time(gamma, delta), level=level)


@generator
def yule(
    *,
    X: float = 6,
    Y: float = 4,
    gamma: float = 1,
    growth: Growth | None = None,
    level: str = "L3V2",
    vessel: Vessel,
) -> Model:
    """Make a model of two populations that only divide.

    Parameters
    ----------
    X : float or str, default 6
        The cells of X at the start.
    Y : float or str, default 4
        The cells of Y at the start.
    gamma : float or str, default 1
        The rate at which each cell divides.
    growth : str or a growth law, optional
        "exponential", "logistic", "resource", "chemostat" or "monod", or an object such as `Logistic`. A
        `capacity` implies logistic growth.
    level : str, default "L3V2"
        The SBML level and version: "L3V2", "L3V1" or "L2V4".
    **culture
        A volume, doubling times, transfers, a lag and the other options of a culture, as `help(sbmlgen.ab)` lists.

    Returns
    -------
    Model
        The model.

    Examples
    --------
    >>> sbmlgen.yule(X=5, dilute=10, every=2, transfers=3).horizon
    8.0
    """
    gamma = values.real("gamma", gamma, low=0)
    protocol = Protocol("yule", {"X": X, "Y": Y}, notes=["Two independent Yule (pure birth) processes."])
    draft = grown(protocol, chosen_growth(growth, Exponential(gamma=gamma), Exponential(gamma=1)), inoculum=vessel)
    return finish(draft, vessel, horizon=3 * natural_time(gamma), level=level)


@generator
def mating(
    *,
    D: float = 100,
    R: float = 100,
    T: float = 0,
    gamma: float = 1,
    delta: float = 1e-4,
    delta_T: float | None = None,
    growth: Growth | None = None,
    level: str = "L3V2",
    vessel: Vessel,
) -> Model:
    """Make the mating assay, in which donors D and transconjugants T pass a plasmid to recipients R.

    Parameters
    ----------
    D : float or str, default 100
        The donors at the start.
    R : float or str, default 100
        The recipients at the start.
    T : float or str, default 0
        The transconjugants at the start.
    gamma : float or str, default 1
        The rate at which each cell divides.
    delta : float or str, default 1e-4
        The rate constant of conjugation, such as "1e-11mL/h".
    delta_T : float or str, default `delta`
        The same from a transconjugant, if it differs from a donor.
    growth : str or a growth law, optional
        "exponential", "logistic", "resource", "chemostat" or "monod", or an object such as `Logistic`. A
        `capacity` implies logistic growth.
    level : str, default "L3V2"
        The SBML level and version: "L3V2", "L3V1" or "L2V4".
    **culture
        A volume, doubling times, transfers, a lag and the other options of a culture, as `help(sbmlgen.ab)` lists.
        `T_to_R=0.001` is the share of the divisions of T in which one daughter loses the plasmid.

    Returns
    -------
    Model
        The model.

    Examples
    --------
    >>> sbmlgen.mating().to_frame("reactions").equation.tolist()[:2]
    ['D + R → D + T', 'T + R → 2 T']

    To fit counts with the header `time [h],D [cfu/mL],R [cfu/mL],T [cfu/mL]`, start from rough values:

    >>> assay = sbmlgen.mating(volume="1mL", D="1e6/mL", R="1e6/mL", doubling="30min", delta="1e-11mL/h",
    ...                        growth="exponential")
    >>> sbmlgen.fit(assay, "mated", data="counts.csv", free=["delta", "doubling", "D", "R"])  # doctest: +SKIP
    """
    gamma = values.real("gamma", gamma, low=0)
    rates = {"delta": delta} | ({} if delta_T is None else {"delta_T": delta_T})
    reactions = [Reaction("D + R -> D + T", "delta"), Reaction("T + R -> 2 T", [*rates][-1])]
    protocol = Protocol("mating", {"D": D, "R": R, "T": T}, reactions, rates, ["A mating assay, by mass action."])
    draft = grown(protocol, chosen_growth(growth, Exponential(gamma=gamma), Exponential(gamma=1)), inoculum=vessel)
    return finish(draft, vessel, horizon=3 * natural_time(gamma), level=level)


GENERATORS = {each.__name__: each for each in (ab, nand, conjugation, m_chain, yule, approximate_majority, mating)}


def standard_set() -> dict[str, Model]:
    """The files of `models/`: the A-B model, and both gates on all four inputs."""
    inputs = [(a, b) for a in (0, 1) for b in (0, 1)]
    return {
        "ab.xml": ab(),
        **{f"{gate.__name__}_{a}{b}.xml": gate(a=a, b=b) for gate in (nand, conjugation) for a, b in inputs},
    }
