"""The method of Rankin et al., written plainly in SciPy.

The kernel is sampled on a 1024² grid over [−60, 60]², with real FFTs and a faint input that
removes the translations. A point is a secant step, corrected by Newton-GMRES(20) to their
tolerance of 1e-3, and 20 eigenvalues by ARPACK at its default tolerance.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.fft import ifftshift, irfft2, rfft2
from scipy.sparse.linalg import LinearOperator, eigs, gmres
from scipy.special import expit

POINTS, HALF_WIDTH, THETA, B = 1024, 60.0, 5.6, 0.4
State = NDArray[np.float64]  # u, flattened, and then μ


class PaperMethod:
    def __init__(self) -> None:
        x = np.linspace(-HALF_WIDTH, HALF_WIDTH, POINTS, endpoint=False)
        r = np.hypot(x, x[:, None])
        kernel = np.exp(-B * r) * (B * np.sin(r) + np.cos(r))
        self.transform = rfft2(ifftshift(kernel)) * (x[1] - x[0]) ** 2
        self.input = 1e-4 * np.exp(-(r**2) / 10).ravel()

    def convolve(self, v: State) -> State:
        return irfft2(self.transform * rfft2(v.reshape(POINTS, POINTS))).ravel()

    def residual(self, u: State, mu: float) -> State:
        return -u + self.convolve(expit(mu * u - THETA) - expit(-THETA)) + self.input

    def step(self, before: State, last: State) -> State:
        """The next point of the branch through two others."""
        secant = last - before
        state, row = last + secant, secant / np.linalg.norm(secant)
        for _ in range(20):
            u, mu = state[:-1], state[-1]
            residual = self.residual(u, mu)
            if np.abs(residual).max() < 1e-3:
                return state
            firing = expit(mu * u - THETA)
            slope, by_mu = mu * firing * (1 - firing), self.convolve(u * firing * (1 - firing))

            def bordered(v: State, slope: State = slope, by_mu: State = by_mu) -> State:
                return np.append(self.convolve(slope * v[:-1]) - v[:-1] + by_mu * v[-1], row @ v)

            operator = LinearOperator((len(state),) * 2, bordered, dtype=float)
            rhs = np.append(-residual, 0)
            state = state + gmres(operator, rhs, rtol=1e-3, restart=20, maxiter=10)[0]
        raise RuntimeError("The published method did not converge.")

    def eigenvalues(self, state: State) -> NDArray[np.float64]:
        firing = expit(state[-1] * state[:-1] - THETA)
        slope = state[-1] * firing * (1 - firing)
        operator = LinearOperator(
            (len(slope),) * 2, lambda v: self.convolve(slope * v) - v, dtype=float
        )
        start = np.random.default_rng(0).standard_normal(len(slope))
        values = eigs(operator, 20, which="LR", v0=start, return_eigenvectors=False)
        return np.sort(values.real)[::-1]
