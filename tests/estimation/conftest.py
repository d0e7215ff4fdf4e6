import pytest
from models import NEW_KEYNESIAN

import dsge
from dsge import Prior


@pytest.fixture(scope="session")
def posterior():
    """A small real problem, in which part of the prior is indeterminate."""
    model = dsge.loads(NEW_KEYNESIAN).with_parameters({"sd(e_d)": 1, "sd(e_s)": 1, "sd(m)": 1})
    data = model.solve().simulate(60, seed=0)[["x", "p", "i"]]
    data.index = [f"{1990 + k // 4}Q{k % 4 + 1}" for k in range(60)]
    priors = {"phi": Prior("normal", 1.4, 0.5), "rho_d": Prior("beta", 0.6, 0.2), "sd(m)": Prior("inv_gamma", 1, 2)}
    return model.posterior(data, priors | {"measurement_sd(x)": Prior("gamma", 0.2, 0.1)})
