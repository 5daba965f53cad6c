"""Thirty more printed problems, written with no knowledge of the reader. At the first try, 29 ran.

The selection, the sources and the transcriptions are model-labelled, from memory. Where a source leaves a parameter, a
start or the size of the domain open, a value was chosen.
"""

REFUSED = "Kardar, Parisi & Zhang"  # its η(x,t) is not known to be noise

# fmt: off
TRIAL = {
    "Strauss 4.1": r"""
u_t = k u_xx (0 < x < l, 0 < t < ∞)
u(0, t) = u(l, t) = 0
u(x, 0) = x(l - x)
k = 1, l = π""",

    "Haberman, rod with source": r"""
∂u/∂t = ∂²u/∂x² + e^(-t) sin 3x
u(0,t) = 0, u(π,t) = 1
u(x,0) = x/π
0 ≤ x ≤ π""",

    "Kreyszig, string": r"""
u_tt = c^2 u_xx, c = 1
u(0,t) = 0 and u(1,t) = 0 for all t ≥ 0
u(x,0) = 0.01 sin 3πx, u_t(x,0) = 0 (0 ≤ x ≤ 1)""",

    "Boyce & DiPrima 10.5": r"""
100 u_xx = u_t, 0 < x < 1, t > 0;
u(0, t) = 0, u(1, t) = 0, t > 0;
u(x, 0) = sin 2πx − sin 5πx, 0 ≤ x ≤ 1.""",

    "Burden & Faires 12.2": r"""
\frac{\partial u}{\partial t} - \frac{1}{16}\frac{\partial^2 u}{\partial x^2} = 0, \quad 0 < x < 1, \; 0 < t;
u(0,t) = u(1,t) = 0, \quad 0 < t,
u(x,0) = 2\sin 2\pi x, \quad 0 \le x \le 1.""",

    "MATLAB pdex1": r"""
π^2 ∂u/∂t = ∂/∂x(∂u/∂x)
0 ≤ x ≤ 1
u(x,0) = sin(πx)
u(0,t) = 0
π e^(-t) + ∂u/∂x(1,t) = 0""",

    "Crank, sphere": r"""
∂C/∂t = D(∂²C/∂r² + (2/r) ∂C/∂r)
0 < r < a
C = C0 at r = a
C = 0 at t = 0
D = 0.1, a = 1, C0 = 1""",

    "Incropera, plane wall": r"""
∂²T/∂x² = (1/α) ∂T/∂t
T(x,0) = T_i
∂T/∂x|_{x=0} = 0
-k ∂T/∂x|_{x=L} = h[T(L,t) - T_inf]
0 < x < L
α = 1.88e-5, k = 63.9, h = 500, L = 0.04, T_i = -20, T_inf = 60""",

    "Murray, budworm": r"""
u_t = r u (1 - u/q) - u^2/(1 + u^2) + D u_xx
r = 0.5; q = 10; D = 1
u = 0 at x = 0 and x = 20
u(x,0) = 5 sin(πx/20)
x ∈ [0, 20]""",

    "Murray, Thomas": r"""
u_t = γ(a - u - h(u,v)) + ∇²u
v_t = γ(α(b - v) - h(u,v)) + d∇²v
h(u,v) = ρuv/(1 + u + Ku²)
a = 92, b = 64, α = 1.5, ρ = 18.5, K = 0.1, d = 10, γ = 9
u(x,0) = 10 + 0.1 cos(x), v(x,0) = 9
0 < x < 10, zero flux boundary conditions""",

    "Pearson 1993": r"""
\frac{\partial U}{\partial t} = D_u \nabla^2 U - UV^2 + F(1-U) \\
\frac{\partial V}{\partial t} = D_v \nabla^2 V + UV^2 - (F+k)V
D_u = 2 \times 10^{-5}, D_v = 10^{-5}, F = 0.04, k = 0.06
U(x,y,0) = 1, V(x,y,0) = 0.25 exp(-100((x-1.25)^2 + (y-1.25)^2))
(x,y) \in [0,2.5]^2, periodic boundary conditions""",

    "Kassam & Trefethen, KS": r"""
u_t = -uu_x - u_{xx} - u_{xxxx}, x \in [0, 32\pi]
u(x, t=0) = \cos(x/16)(1 + \sin(x/16))
periodic""",

    "Kassam & Trefethen, AC": r"""
u_t = \epsilon u_{xx} + u - u^3, \quad x \in [-1,1]
\epsilon = 0.01
u(x,0) = .53x + .47\sin(-1.5\pi x), \quad u(-1,t) = -1, \quad u(1,t) = 1""",

    "Raissi, Burgers": r"""
\begin{align}
& u_t + u u_x - (0.01/\pi) u_{xx} = 0, \ \ \ x \in [-1,1], \ \ \ t \in [0,1], \\
& u(0,x) = -\sin(\pi x), \nonumber \\
& u(t,-1) = u(t,1) = 0. \nonumber
\end{align}""",

    "Zabusky & Kruskal": r"""
u_t + u u_x + δ² u_xxx = 0
δ = 0.022
u(x,0) = cos πx
0 ≤ x ≤ 2, u(0,t) = u(2,t)""",

    "Cross & Hohenberg, SH": r"""
∂_t ψ = εψ − (∇² + 1)²ψ − ψ³
ε = 0.3
ψ(x,y,0) = 0.1 cos(x) cos(y/2)
0 < x < 16π, 0 < y < 16π
periodic boundary conditions""",

    "Cahn-Hilliard, FEniCS demo": r"""
∂c/∂t − ∇·(M∇μ) = 0
μ = 200c(1 − c)(1 − 2c) − λ∇²c
M = 1, λ = 0.01
c(x,y,0) = 0.63 + 0.01 cos(4πx) cos(2πy)
Ω = (0,1) × (0,1)""",

    "Hairer & Wanner, Brusselator": r"""
∂u/∂t = A + u²v − (B + 1)u + α ∂²u/∂x²
∂v/∂t = Bu − u²v + α ∂²v/∂x²
with 0 ≤ x ≤ 1, A = 1, B = 3, α = 1/50
u(0,t) = u(1,t) = 1, v(0,t) = v(1,t) = 3
u(x,0) = 1 + sin(2πx), v(x,0) = 3""",

    "Keller-Segel": r"""
n_t = \nabla \cdot (\nabla n - \chi n \nabla c)
0 = \Delta c - c + n
\chi = 1
n(x,y,0) = 1 + \cos(\pi x)\cos(\pi y)
x, y \in [0,1]
\partial n/\partial \nu = \partial c/\partial \nu = 0 \text{ on } \partial\Omega""",

    "Vazquez, PME": r"""
∂_t u = Δ(u^m), m = 2
u(x,0) = max(1 - x^2, 0)
-4 < x < 4""",

    "Risken, OU": r"""
∂W/∂t = γ ∂(xW)/∂x + D ∂²W/∂x²
γ = 1, D = 0.5
W(x,0) = exp(-(x-1)²/0.2)/sqrt(0.2π)
−5 ≤ x ≤ 5""",

    "Wilmott, Black-Scholes in time to expiry": r"""
∂V/∂t = ½σ²S² ∂²V/∂S² + rS ∂V/∂S − rV
σ = 0.2, r = 0.05, E = 10
V(S,0) = max(S − E, 0)
V(0,t) = 0, V(30,t) = 30 − E e^{−rt}
0 < S < 30""",

    "Drazin & Johnson, sine-Gordon": r"""
φ_tt − φ_xx + sin φ = 0
φ(x,0) = 4 arctan(e^x), φ_t(x,0) = 0
−20 < x < 20""",

    "Keener & Sneyd, FHN": r"""
ε v_t = ε² v_xx + v(v − 0.1)(1 − v) − w
w_t = v − 0.5w
where ε = 0.01
v(x,0) = exp(−100x²), w(x,0) = 0
v_x(0,t) = v_x(2,t) = 0
0 ≤ x ≤ 2""",

    "Ogata & Banks": r"""
R dC/dt = D d2C/dx2 - v dC/dx
R = 1.5, D = 0.1, v = 1
C(x,0) = 0
C(0,t) = 1
dC/dx(10,t) = 0
0 <= x <= 10""",

    "LeVeque, traffic": r"""
ρ_t + [ρ(1 − ρ)]_x = 0
ρ(x,0) = 0.25 if x < 0, 1 otherwise
−2 < x < 2""",

    "Asmar, membrane": r"""
u_tt = c²(u_xx + u_yy), 0 < x < 1, 0 < y < 1, t > 0
c = 1/π
u = 0 on the boundary
u(x,y,0) = x(x−1)y(y−1)
u_t(x,y,0) = 0""",

    "Kardar, Parisi & Zhang": r"""
\frac{\partial h}{\partial t} = \nu \nabla^2 h + \frac{\lambda}{2} (\nabla h)^2 + \eta(x,t)
\nu = 1, \lambda = 1
h(x,0) = 0
0 \leq x \leq 100, periodic""",

    "Britton, non-local Fisher": r"""
u_t = u_xx + μu(1 − φ ∗ u)
φ(x) = e^{−|x|}/2
μ = 5
u(x,0) = e^{−x²}
x ∈ (−20, 20)""",

    "Farlow, lateral loss": r"""
PDE: u_t = α²u_xx − βu, 0 < x < 1, 0 < t < ∞
BCs: u(0,t) = 0, u_x(1,t) + u(1,t) = 0
IC: u(x,0) = x
α = 1, β = 2""",
}
# fmt: on
