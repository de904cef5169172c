"""Backends with planted faults."""

import dataclasses
import os
import signal
import time

import numpy as np

import sbmlgen
from sbmlgen_backends.builtin.backend import Builtin
from sbmlgen_backends.roadrunner.backend import RoadRunner


def _with_scaled(job, parameter, factor):
    value = job.document.network.constants[parameter] * factor
    return dataclasses.replace(job, document=job.document.with_values({parameter: value}))


class WrongRate(Builtin):
    name = "planted"

    def __init__(self, parameter, factor):
        self.fault = parameter, factor

    def prepare(self, job):
        return super().prepare(_with_scaled(job, *self.fault))


class RoadRunnerWithWrongRate(RoadRunner):
    def __init__(self, parameter, factor):
        self.fault = parameter, factor

    def prepare(self, job):
        return super().prepare(_with_scaled(job, *self.fault))


class Broken(sbmlgen.Backend, sbmlgen.Simulation):
    name = package = "broken"
    abilities = {"ssa": sbmlgen.Ability()}

    def __init__(self, fault):
        self.fault = fault

    def prepare(self, job):
        self.shape = job.points, len(job.network.outputs)
        return self

    def run(self, batch):
        if self.fault == "crash":
            os.kill(os.getpid(), signal.SIGSEGV)
        if self.fault == "hang":
            time.sleep(1000)
        if self.fault == "raise":
            raise RuntimeError("out of luck")
        if self.fault == "short":
            return sbmlgen.Runs(np.zeros((batch.count, self.shape[0] - 1, self.shape[1])))
        return sbmlgen.Runs(np.full((batch.count, *self.shape), self.fault))


class AlwaysRaising(RoadRunner):
    name = "raising"

    def prepare(self, job):
        raise RuntimeError("out of luck")
