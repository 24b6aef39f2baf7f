"""The log-density of `model` and its gradient, in Numba: a faster way to sample the same model.

Each step of `generative` has a function here, and beside it an `_adjoint`. That takes the log-density's derivatives
by the step's results, and adds to those by its inputs. `d_x` is the derivative by x. `density` chains them.
Every number that depends on the point is of the type `Lanes`, and so stands for eight runs at once.
"""
