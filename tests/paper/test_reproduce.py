import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from faulty_backends import WrongRate
from helpers import EXTERNAL, cli

import sbmlgen
from sbmlgen.paper import claims
from sbmlgen.paper.sampling import Sampler


def check_reproduction(*options):
    cli("reproduce", "-o", "paper", *options)
    assert [len(list(Path("paper").glob(f"*.{kind}"))) for kind in ("png", "svg", "csv", "html")] == [5, 5, 6, 1]
    assert pd.read_csv("paper/claims.csv").verdict.value_counts().to_dict() == {"holds": 8, "confirmed": 5}
    chances = pd.read_csv("paper/1_winning_chance.csv")
    assert chances.query("total == 10000 and gap == 4").exact.item() == pytest.approx(0.848145024)
    assert (
        np.abs(chances.sampled - chances.exact)
        <= 4.5 * np.sqrt((chances.exact * (1 - chances.exact) + 1 / chances.runs) / chances.runs)
    ).all()


@pytest.mark.suites
def test_reproduce():
    check_reproduction()


@pytest.mark.verify
@pytest.mark.parametrize("backend", EXTERNAL)
def test_reproduce_on_an_external_simulator(backend):
    check_reproduction("--backend", backend)


class FasterX(WrongRate):
    def prepare(self, job):
        document = sbmlgen.load("yule", changes={"gamma_X": 1.2}).document
        return super().prepare(dataclasses.replace(job, document=document))


@pytest.mark.parametrize(
    ("claim", "backend"),
    [
        (claims.bounded_mean_time, WrongRate("delta", 0.01)),
        (claims.separate_outputs, WrongRate("delta", 1e-7)),
        (claims.gate_theorem, WrongRate("alpha", 0)),
        (claims.yule_ties, FasterX("gamma", 1)),
    ],
)
def test_a_claim_can_fail(claim, backend):
    assert claim(Sampler(backend, 1)).verdict == "fails"
