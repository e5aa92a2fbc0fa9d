"""The measures of networks with a demand."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from relc.interpreter.measures import subjects
from relc.interpreter.measures.declaration import APPROACH, Asked, Solve, measure
from relc.models.network import Network
from relc.values.answer import Answer
from relc.values.codes import Code
from relc.values.diagnostics import error


def refuse_routes(network: Network, what: str) -> None:
    if network.amounts:
        problem = f"{what} is for one shipment on one route, but the demand of `{network.name}` may take several"
        raise error(Code.NOT_SUPPORTED, problem, help="`path_sets` lists the sets of parts that meet the demand")


def on_flows(analysis: Callable[..., Answer[Any]], network: Network, asked: Asked, **more: Any) -> Solve:
    return partial(analysis, network, subjects.chances(network, network.parts, asked), asked.approach, **more)


@measure(
    "delivered", (subjects.NETWORK,), "The distribution of how much of the demand arrives", *subjects.TIME, *APPROACH
)
def _delivered(network: Network, asked: Asked) -> Solve:
    from relc.analysis.flow.measures import delivered

    if not network.amounts:
        remedy = "write `demand = 60` in the model, pass `--set demand=60`, or give nodes `demand=`"
        raise error(Code.MISSING_SETTING, f"`{network.name}` has no `demand`, the amount to deliver", help=remedy)
    return on_flows(delivered, network, asked)
