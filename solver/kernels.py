"""Compiled pointwise steps, on blocks of shape (n_t, n, n) or their modes of shape (n_t, m)."""

from solver.checks import Array
from solver.stencils import kernel


@kernel
def solve_forward(modes: Array, inverse_x: Array) -> None:
    """modes ← M⁻¹ modes. M has X on its diagonal and −I below, so this is a recurrence forward in time."""
    for t in range(modes.shape[0]):
        for k in range(modes.shape[1]):
            modes[t, k] = (modes[t, k] + modes[t - 1, k] if t > 0 else modes[t, k]) * inverse_x[k]


@kernel
def solve_backward(modes: Array, inverse_x: Array) -> None:
    """modes ← M⁻ᵀ modes."""
    last = modes.shape[0] - 1
    for t in range(last, -1, -1):
        for k in range(modes.shape[1]):
            modes[t, k] = (modes[t, k] + modes[t + 1, k] if t < last else modes[t, k]) * inverse_x[k]


@kernel
def dual_step(modes: Array, q: Array, inverse_x: Array, tau_p: float, eps: float, omega: float) -> None:
    """With F in `modes`: Q ← (Q + τ_P·M⁻¹F)/(1 + ετ_P), then modes ← M⁻ᵀ(Q + ω·(the change in Q))."""
    damping = 1 / (1 + eps * tau_p)
    if modes.shape[0] == 1:  # no recurrence, so one pass does it all
        for k in range(modes.shape[1]):
            new = (q[0, k] + tau_p * modes[0, k] * inverse_x[k]) * damping
            modes[0, k] = (new + omega * (new - q[0, k])) * inverse_x[k]
            q[0, k] = new
        return
    solve_forward(modes, inverse_x)
    for t in range(modes.shape[0]):
        for k in range(modes.shape[1]):
            new = (q[t, k] + tau_p * modes[t, k]) * damping
            modes[t, k] = new + omega * (new - q[t, k])
            q[t, k] = new
    solve_backward(modes, inverse_x)


@kernel
def triple_product(weight: float, x: Array, y: Array, z: Array, out: Array) -> None:
    for t in range(x.shape[0]):
        for i in range(x.shape[1]):
            for j in range(x.shape[2]):
                out[t, i, j] = weight * x[t, i, j] * y[t, i, j] * z[t, i, j]
