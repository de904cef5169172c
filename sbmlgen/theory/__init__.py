"""Closed forms: the paper's formulas, and the end-point estimates of conjugation."""

from sbmlgen.theory.end_points import asm_estimate, ldm_estimate, simonsen_estimate
from sbmlgen.theory.paper_formulas import (
    exact_gap,
    failure_bound,
    gate_gap_bound,
    gate_mean_output,
    guaranteed_gap,
    hoeffding_bound,
    is_correct_signal,
    log_failure_bound,
    m_chain_mean_time,
    m_chain_time_bound,
    purity_loss_bound,
    yule_tie_probability,
)

__all__ = [
    "asm_estimate",
    "exact_gap",
    "failure_bound",
    "gate_gap_bound",
    "gate_mean_output",
    "guaranteed_gap",
    "hoeffding_bound",
    "is_correct_signal",
    "ldm_estimate",
    "log_failure_bound",
    "m_chain_mean_time",
    "m_chain_time_bound",
    "purity_loss_bound",
    "simonsen_estimate",
    "yule_tie_probability",
]
