"""Solver settings for a file that another tool will run, so that nothing can be checked afterwards."""

import dataclasses

from sbmlgen.base.advice import option
from sbmlgen.corrections.legs import Legs
from sbmlgen.corrections.ode_settings import OdeSettings, ode_settings
from sbmlgen.corrections.pulse_watch import PulseWatch
from sbmlgen.engine.job import Job

_MOST_EVEN_STEPS = 1e7


def in_legs(job: Job) -> tuple[OdeSettings, Legs, list[str]]:
    """With any warnings."""
    watch = PulseWatch(job)
    watch.learn_from_a_rough_solution()
    return ode_settings(job, pulses=watch.samples), watch.legs, list(watch.notices)


def in_one_leg(job: Job) -> tuple[OdeSettings, list[str]]:
    """For a format that holds one longest step."""
    settings, legs, warnings = in_legs(job)
    step = float(legs.steps.min())
    if 0 < step < job.t_end / _MOST_EVEN_STEPS:
        step = job.t_end / _MOST_EVEN_STEPS * 10
        warnings.append(
            "The model has a pulse so short that the solver may pass over it, and this format cannot make it stop "
            f"there. Use `sbmlgen run`, or export with {option('to', 'tellurium')}."
        )
    most_steps = settings.most_steps + int(4 * job.t_end / step if step else 0)
    return dataclasses.replace(settings, longest_step=step, most_steps=most_steps), warnings
