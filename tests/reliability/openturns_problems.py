"""The same problems stated for OpenTURNS, which is the independent implementation."""

import numpy as np
import openturns as ot
from scipy.optimize import brentq

ot.Log.Show(ot.Log.NONE)


def marginal(variable):
    mean, sd = float(variable.mean), float(variable.sd)
    if variable.dist == "normal":
        return ot.Normal(mean, sd)
    parameters = {"lognormal": ot.LogNormalMuSigma, "gumbel": ot.GumbelMuSigma, "weibull": ot.WeibullMinMuSigma}
    return parameters[variable.dist](mean, sd).getDistribution()


def score_correlation(first, second, correlation):
    """Nataf's integral by two-dimensional quadrature."""
    scores, weights = np.polynomial.hermite_e.hermegauss(16)
    weights = weights / weights.sum()

    def standard(distribution, score):
        value = distribution.computeQuantile(max(ot.DistFunc.pNormal(-abs(score)), 1e-15), bool(score > 0))[0]
        return (value - distribution.getMean()[0]) / distribution.getStandardDeviation()[0]

    def found(rho):
        inner = [[standard(second, rho * one + np.sqrt(1 - rho**2) * other) for other in scores] for one in scores]
        return weights @ (np.array([standard(first, one) for one in scores]) * (inner @ weights))

    return brentq(lambda rho: found(rho) - correlation, -0.99, 0.99)


def solve(limit_state, variables, correlation=None, method=ot.FORM, tolerance=None):
    names, marginals = list(variables), [marginal(variable) for variable in variables.values()]
    matrix = ot.CorrelationMatrix(len(names))
    for pair, value in (correlation or {}).items():
        row, column = map(names.index, pair)
        matrix[row, column] = score_correlation(marginals[row], marginals[column], value)
    joint = ot.JointDistribution(marginals, ot.NormalCopula(matrix)) if correlation else ot.JointDistribution(marginals)
    function = ot.PythonFunction(len(names), 1, lambda x: [limit_state(**dict(zip(names, x, strict=True)))])
    sds = np.array(joint.getStandardDeviation())
    function.setGradient(ot.CenteredFiniteDifferenceGradient(1e-5 * sds, function.getEvaluation()))
    function.setHessian(ot.CenteredFiniteDifferenceHessian(1e-3 * sds, function.getEvaluation()))
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.Less(), 0.0)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    if tolerance:
        solver.setMaximumAbsoluteError(tolerance)
        solver.setMaximumRelativeError(tolerance)
        solver.setMaximumResidualError(tolerance)
    algorithm = method(solver, event)
    algorithm.run()
    return algorithm.getResult()
