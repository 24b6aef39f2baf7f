"""A PyMC model's log-density and gradient as a C function of one flat point.

Every number of the model is an argument, so PyTensor's cache serves any data. nutpie's own compilation takes several
times as long, most of it to pass those arguments in.
"""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numba import carray, cfunc, types
from numba.core import cgutils
from numba.extending import intrinsic
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor import config
from pytensor.compile import SharedVariable, get_mode
from pytensor.graph import ancestors, clone_replace

from bayeshull._utils.arrays import Floats, Indices, Tensor
from bayeshull.bayes.sampling.c_density import SIGNATURE, BoundKernel, array_type, hand_over, unpacker

type Shapes = dict[str, tuple[int, ...]]

# PyTensor is not safe on two threads at once.
PYTENSOR_LOCK = threading.RLock()


@dataclass(frozen=True, eq=False)
class PymcDensity:
    """The sum of some of a model's `terms` (variables and potentials), as a function of its `free` variables.

    A point has the values of those one after another, each flattened and on the unbounded scale that PyMC samples.
    """

    model: pm.Model
    free: Sequence[Tensor]
    terms: Sequence[Tensor]

    def bound(self, shapes: Shapes, order: Indices | None = None, units: Floats | None = None) -> BoundKernel:
        """Return the density with the model's data as they are now.

        `shapes` are those of the free variables, in their order. Their values are `point[order] * units`.
        """
        log_density, current_data = self._compiled
        sizes = [math.prod(shape) for shape in shapes.values()]
        layout = [*accumulate(sizes, initial=0), *(length for shape in shapes.values() for length in shape)]
        order = np.arange(sum(sizes)) if order is None else order
        units = np.ones(len(order)) if units is None else units
        arrays = (order, units, np.array(layout), *current_data())
        return BoundKernel(log_density, len(order), arrays)

    @cached_property
    def _compiled(self) -> tuple[Any, Callable[[], list[np.ndarray]]]:
        """The C function, and a function that gives the data that it takes."""
        # With fast arithmetic, code just compiled and the same code from the cache round differently.
        with PYTENSOR_LOCK, self.model, config.change_flags(numba__fastmath=False):
            point = pt.dvector()
            layout = pt.lvector()
            values = [self.model.rvs_to_values[rv] for rv in self.free]
            logp = self.model.logp(list(self.terms))
            data = _data_in(logp)
            arguments = {datum: datum.type() for datum in data}
            logp = rewrite_pregrad(clone_replace(logp, arguments))
            gradient = pt.concatenate([slope.ravel() for slope in pt.grad(logp, values, disconnected_inputs="ignore")])
            outputs = clone_replace([logp, gradient], _views(values, point, layout))
            inputs = [point, layout, *arguments.values()]
            mode = get_mode("NUMBA").including("local_remove_all_assert")
            function = compile_graph(inputs, outputs, mode=mode, on_unused_input="ignore").vm.jit_fn
            kinds = [array_type(argument.dtype, argument.ndim) for argument in inputs]
            unpack = unpacker(types.Tuple([array_type("int64", 1), *kinds]))
            call = _by_address(function, kinds)

            @cfunc(SIGNATURE)
            def log_density(size: int, point: Any, gradient_out: Any, logp_out: Any, directory: Any) -> int:
                arrays, logp_out[0] = unpack(directory), np.nan
                order, units = arrays[:2]
                logp, slopes = call((carray(point, (size,))[order] * units,) + arrays[2:])  # noqa: RUF005
                gradient = np.empty(size)
                gradient[order] = slopes * units
                return hand_over(logp.item(), gradient, gradient_out, logp_out)

        return log_density, pytensor.function([], data, mode="FAST_COMPILE")


def split_points(points: Floats, shapes: Shapes) -> dict[str, Floats]:
    """Return each variable's values, from points by (draw, coordinate)."""
    parts = np.split(points, list(accumulate(map(math.prod, shapes.values()))), axis=1)
    return {name: part.reshape(len(points), *shapes[name]) for name, part in zip(shapes, parts, strict=False)}


def _data_in(graph: Tensor) -> list[Tensor]:
    """Return the data that a graph reads. Packed arrays come unpacked, so that no step of a chain repeats that."""
    unpacked = [variable for variable in ancestors([graph]) if hasattr(variable.tag, "is_unpacked_data")]
    read = ancestors([graph], blockers=unpacked)
    return [variable for variable in read if variable in unpacked or isinstance(variable, SharedVariable)]


def _by_address(function: Any, kinds: list[Any]) -> Any:
    """Return a Numba function that calls `function(*arguments)`, for a tuple of these kinds.

    Called by name, the other would be linked in and optimised again, which takes longer than loading it from the cache.
    """
    takes = (types.StarArgTuple.from_types(kinds),)
    function.compile(takes)
    compiled = function.overloads[takes]
    returns = compiled.signature.return_type

    @intrinsic
    def call(typing_context: Any, arguments: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, passed: Any) -> Any:
            address = cgutils.intp_t(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
            target = builder.inttoptr(address, context.call_conv.get_function_type(returns, takes).as_pointer())
            status, result = context.call_conv.call_function(builder, target, returns, takes, passed)
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            return result

        return returns(arguments), build

    return call


def _views(values: list[Tensor], point: Tensor, layout: Tensor) -> dict[Tensor, Tensor]:
    """Return each value as a part of the point. `layout` has where each starts, and then each one's shape."""
    views, next_length = {}, len(values) + 1
    for number, value in enumerate(values):
        shape = [layout[next_length + axis] for axis in range(value.ndim)]
        next_length += value.ndim
        part = point[layout[number] : layout[number + 1]] if shape else point[layout[number]]
        views[value] = pt.specify_shape(part.reshape(shape) if value.ndim > 1 else part, value.type.shape)
    return views
