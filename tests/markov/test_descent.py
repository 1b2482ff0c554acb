import numpy as np
import pytest
from scipy.optimize import minimize

from ccl.markov.descent import descend


@pytest.mark.parametrize("curvatures", [[1, 1, 1], [0.02, 0.05, 0.1], [0.3, 1, 40]])
def test_it_gets_as_far_as_four_steps_of_scipy_whatever_the_scale(curvatures):
    centre, values = np.array([30.0, -20.0, 10.0]), []

    def objective(point):
        values.append(curvatures @ (point - centre) ** 2 / 2)
        return values[-1], curvatures * (point - centre)

    descend(objective, 3)
    ours = min(values)
    theirs = minimize(objective, np.zeros(3), jac=True, method="L-BFGS-B", options={"maxiter": 4})
    assert ours <= theirs.fun + 0.02 < values[0]
