"""The rejection kernel against exact answers."""

import math

from helpers import assert_mean, model_of

import sbmlgen


def test_the_rejection_kernel_meets_the_master_equation():
    core = "2 P => D; 0.02*P*(P - 1)/2; D => 2 P; 0.3*D; 2 D => ; 0.01*D*D; => P; 3; P = 60; D = 0; "
    others = "".join(f"X{i} => ; {i}*X{i}/40; X{i} = 200; " for i in range(1, 70))
    runs = sbmlgen.simulate(model_of(core + others, 2), method="ssa", runs=3000, points=3, seed=1)
    exact = sbmlgen.simulate(model_of(core, 2), backend="fsp", points=3)
    assert runs.provenance.settings["kernel"] == "rejection"
    for name, point in [("P", 1), ("P", 2), ("D", 1), ("D", 2)]:
        mean = exact.mean()[name].iloc[point]
        assert_mean(runs[name][:, point], mean)
        assert_mean((runs[name][:, point] - mean) ** 2, exact.sd()[name].iloc[point] ** 2)
    assert_mean(runs["X40"][:, -1], 200 * math.exp(-2))
