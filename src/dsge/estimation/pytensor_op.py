"""The log-likelihood as a PyTensor operation. Only `Likelihood.to_pytensor` imports this, and with it PyTensor."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph import Apply, FunctionGraph, Op, Variable, node_rewriter
from pytensor.tensor.rewriting.basic import register_specialize

from ..errors import ParameterError, counted, listing
from ..support.arrays import Floats
from .likelihood import LogLikelihood
from .targets import require_names


class _LikelihoodOp(Op):
    __props__ = ("function",)

    def __init__(self, function: LogLikelihood) -> None:
        self.function = function

    def __str__(self) -> str:
        return type(self).__name__


class LogLikelihoodOp(_LikelihoodOp):
    """Takes theta as a vector, a list of scalars, or a mapping from names to scalars."""

    def make_node(self, theta: Any) -> Apply:
        names = self.function.names
        if isinstance(theta, Mapping):
            require_names(names, theta)
            theta = [theta[name] for name in names]
        elif hasattr(theta, "iloc"):
            theta = self.function.vector(theta)
        vector = pt.cast(pt.as_tensor_variable(theta), "float64")
        if vector.type.shape not in ((None,), (len(names),)):
            raise ParameterError(
                f"theta must hold {counted(len(names), 'scalar')} ({listing(names)}), not a tensor of shape"
                f" {vector.type.shape}"
            )
        return Apply(self, [vector], [pt.dscalar()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[Any]]) -> None:
        outputs[0][0] = np.asarray(self.function(self.function.vector(inputs[0])))

    def L_op(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], weights: Sequence[Variable]
    ) -> list[Variable]:
        return [weights[0] * ValueAndGradientOp(self.function)(inputs[0])[1]]


class ValueAndGradientOp(_LikelihoodOp):
    def make_node(self, theta: Variable) -> Apply:
        return Apply(self, [theta], [pt.dscalar(), theta.type()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[Any]]) -> None:
        value, outputs[1][0] = self.function.value_and_gradient(self.function.vector(inputs[0]))
        outputs[0][0] = np.asarray(value)

    def L_op(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], weights: Sequence[Variable]
    ) -> list[Variable]:
        return [grad_not_implemented(self, 0, inputs[0], "dsge gives the likelihood's first derivatives only")]


def _share_the_value(graph: FunctionGraph, node: Apply) -> list[Variable] | None:
    """A graph that needs the gradient gets the value from the same call."""
    both = ValueAndGradientOp(node.op.function)
    return next(([other.outputs[0]] for other, _ in graph.clients[node.inputs[0]] if other.op == both), None)


register_specialize(node_rewriter([LogLikelihoodOp])(_share_the_value), "fast_compile", name="dsge_share_the_value")
