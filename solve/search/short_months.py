"""How often a plan leaves demand unmet, in a smooth form that has a gradient."""

from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.sample import Sample
from sourceplan.model.thesis import kernel
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.model.thesis.simulation import cost_and_gradient, simulate


def smooth_short_months(
    network: Network, sample: Sample, decision: Decision, width: float
) -> tuple[float, Array]:
    """The part of months that are short, where losing `B` counts as `1 - exp(-B / (width D))` of a month.

    Also its gradient by the shares and then the base stocks, the latter in months of demand.
    """
    lost = simulate(network, sample, decision).entry(kernel.LOST) / (width * network.demand)
    saved = np.exp(-lost)
    slope = np.where((lost * width > kernel.NO_SHORTAGE) & (saved > 1e-3), saved, 0) / (width * lost.size)
    # The adjoint weighs whole scenarios. A month's loss is the loss up to it less the loss before it, so
    # each shorter horizon is run with the difference of two months' weights.
    steps = -np.diff(slope, axis=0, append=0)
    nothing, is_plant = np.zeros(len(network)), network.stage_of == network.stage_of[-1]
    losses = replace(network, unit_cost=nothing, holding=nothing, closing=nothing, penalty=is_plant * 1.0)
    gradient = np.zeros((2, len(network)))
    for months, step in enumerate(steps, 1):
        if len(chosen := np.flatnonzero(step)):
            part = Sample(sample.blocks[:, :months], sample.weights).select(chosen, months * step[chosen])
            _, by = cost_and_gradient(losses, part, decision)
            gradient += [by.share / network.demand, by.base_stock]
    return float(1 - saved.mean()), gradient.ravel()
