"""Thirty problems as textbooks and papers print them, typed or pasted as a student would.

The selection, the sources and the transcriptions are model-labelled, from memory. Where a source leaves a parameter, a
start or the size of the domain open, a value was chosen. Each entry is the source, the text and a short end time.
"""
# ruff: noqa: E501

PRINTED = [
    ("Strauss, Partial Differential Equations, 4.1: the plucked string", """
u_tt = c^2 u_xx for 0 < x < l
u(0,t) = 0 = u(l,t)
u(x,0) = φ(x), u_t(x,0) = ψ(x)
φ(x) = sin(πx/l), ψ(x) = 0
c = 2, l = 1""", 0.01),
    ("Haberman, Applied Partial Differential Equations, 1.2: a rod that cools at one end", """
cρ ∂u/∂t = ∂/∂x(K0 ∂u/∂x) + Q
u(0,t) = 20
-K0 ∂u/∂x(L,t) = H[u(L,t) - uB]
u(x,0) = 20
c = 1, ρ = 2, K0 = 1, Q = 3, H = 4, uB = 10, L = 1, 0 < x < L""", 0.01),
    ("Boyce and DiPrima, Elementary Differential Equations, 10.5", """
α^2 u_xx = u_t, 0 < x < 50, t > 0;
u(0,t) = 0, u(50,t) = 0, t > 0;
u(x,0) = 20, 0 < x < 50.
α = 1""", 1),
    ("Raissi, Perdikaris and Karniadakis 2019: Burgers", r"""
\begin{align}
& u_t + u u_x - (0.01/\pi) u_{xx} = 0,\ \ \ x \in [-1,1],\ \ \ t \in [0,1],\\
& u(0,x) = -\sin(\pi x),\nonumber\\
& u(t,-1) = u(t,1) = 0.\nonumber
\end{align}""", 0.01),
    ("Raissi, Perdikaris and Karniadakis 2019: Allen-Cahn", r"""
u_t - 0.0001 u_{xx} + 5 u^3 - 5 u = 0, \quad x \in [-1,1], \quad t \in [0,1],
u(0, x) = x^2 \cos(\pi x),
u(t,-1) = u(t,1),
u_x(t,-1) = u_x(t,1).""", 0.01),
    ("Zabusky and Kruskal 1965: Korteweg-de Vries", """
u_t + uu_x + δ²u_xxx = 0
u(x,0) = cos πx
δ = 0.022
0 ≤ x ≤ 2, periodic boundary conditions""", 0.001),
    ("Kassam and Trefethen 2005: Kuramoto-Sivashinsky", r"""
$u_t = -uu_x - u_{xx} - u_{xxxx}, \quad x \in [0, 32\pi]$
$u(x,t=0) = \cos(x/16)(1+\sin(x/16))$
periodic""", 0.1),
    ("Pearson 1993: Gray-Scott", r"""
\frac{\partial U}{\partial t} = D_u \nabla^2 U - UV^2 + F(1-U)
\frac{\partial V}{\partial t} = D_v \nabla^2 V + UV^2 - (F+k)V
D_u = 2 \times 10^{-5}, D_v = 10^{-5}, F = 0.04, k = 0.06
U(x,y,0) = 1 - 0.5 exp(-100((x-1.25)^2 + (y-1.25)^2))
V(x,y,0) = 0.25 exp(-100((x-1.25)^2 + (y-1.25)^2))
0 < x < 2.5, 0 < y < 2.5, periodic""", 1),
    ("Murray, Mathematical Biology I, 13.2: Fisher-Kolmogoroff", """
∂u/∂t = ku(1 − u) + D ∂²u/∂x²
k = 1, D = 1
u(x, 0) = 1 if x < 0 else 0
−20 ≤ x ≤ 20""", 0.1),
    ("Murray, Mathematical Biology II, 2.2: a Turing system", r"""
u_t = \gamma f(u,v) + \nabla^2 u, \quad v_t = \gamma g(u,v) + d\nabla^2 v
f(u,v) = a - u + u^2 v, \quad g(u,v) = b - u^2 v
(\mathbf{n} \cdot \nabla) u = 0, (\mathbf{n} \cdot \nabla) v = 0 \text{ on } \partial B
a = 0.1, b = 0.9, d = 10, gamma = 100
u(x,y,0) = 1 + 0.01 rand, v(x,y,0) = 0.9
x in [0,1], y in [0,1]""", 0.001),
    ("Cross and Hohenberg 1993: Swift-Hohenberg", r"""
\partial_t \psi = \epsilon \psi - (\nabla^2 + q_0^2)^2 \psi - \psi^3
\epsilon = 0.3, q_0 = 1
\psi(x,y,0) = 0.1 \cos x \cos y
(x,y) \in [0, 8\pi]^2, periodic""", 0.1),
    ("Elliott and Zheng 1986: Cahn-Hilliard", r"""
\frac{\partial u}{\partial t} + \gamma \frac{\partial^4 u}{\partial x^4} = \frac{\partial^2 \varphi(u)}{\partial x^2}, \quad 0 < x < L
\varphi(u) = u^3 - u
\frac{\partial u}{\partial x} = \frac{\partial^3 u}{\partial x^3} = 0 \quad \text{at } x = 0, L
u(x,0) = 0.1 \cos(\pi x/L)
\gamma = 0.02, L = 6""", 0.01),
    ("Shen and Yang 2010: Allen-Cahn", r"""
\begin{cases}
u_t - \Delta u + \frac{1}{\varepsilon^2} f(u) = 0, & (x,t) \in \Omega \times (0,T], \\
\frac{\partial u}{\partial n}|_{\partial\Omega} = 0, \\
u|_{t=0} = u_0
\end{cases}
f(u) = F'(u), F(u) = \frac{1}{4}(u^2-1)^2
u_0 = 0.05 \sin x \sin y, \varepsilon = 0.3
\Omega = [0, 2\pi] \times [0, 2\pi]""", 0.01),
    ("Hillen and Painter 2009: the minimal chemotaxis model", """
u_t = ∇·(D∇u − χu∇v)
v_t = ∇²v + u − v
D = 0.1, χ = 5
u(x,0) = 1, v(x,0) = 1 + 0.1 exp(−10x²)
x ∈ [0, 1], zero flux boundary conditions""", 0.01),
    ("Risken, The Fokker-Planck Equation, 5.3: Ornstein-Uhlenbeck", r"""
\frac{\partial P}{\partial t} = \gamma \frac{\partial}{\partial x}(xP) + D \frac{\partial^2}{\partial x^2} P
P(x,0) = \frac{1}{\sqrt{2\pi}} e^{-(x-1)^2/2}
\gamma = 1, D = 0.5, -8 < x < 8""", 0.05),
    ("Ogata and Banks 1961: dispersion in a column", """
D ∂²C/∂x² = u ∂C/∂x + ∂C/∂t
C(0,t) = C0; t ≥ 0
C(x,0) = 0; x ≥ 0
C(10,t) = 0
D = 0.1, u = 1, C0 = 1, 0 < x < 10""", 0.05),
    ("Crank, The Mathematics of Diffusion, 6.2: a sphere", """
∂C/∂t = D(∂²C/∂r² + (2/r) ∂C/∂r)
C = C0, r = a, t > 0
C = C1, t = 0, 0 < r < a
D = 1, a = 1, C0 = 1, C1 = 0""", 0.01),
    ("Incropera and DeWitt, Fundamentals of Heat and Mass Transfer, 5.4: a plane wall", r"""
\frac{\partial^2 T}{\partial x^2} = \frac{1}{\alpha}\frac{\partial T}{\partial t}
T(x,0) = T_i
\left.\frac{\partial T}{\partial x}\right|_{x=0} = 0
-k\left.\frac{\partial T}{\partial x}\right|_{x=L} = h[T(L,t) - T_\infty]
\alpha = 1.88e-5, k = 63.9, h = 500, T_i = -20, T_\infty = 60, L = 0.04, 0 \le x \le L""", 1),
    ("Terzaghi, Theoretical Soil Mechanics: consolidation", """
∂u/∂t = c_v ∂²u/∂z²
u = 0 at z = 0
∂u/∂z = 0 at z = H
u = 100 at t = 0
c_v = 1.2, H = 5, 0 ≤ z ≤ H""", 0.05),
    ("Celia, Bouloutas and Zarba 1990: Richards' equation", r"""
C(h)\frac{\partial h}{\partial t} - \nabla \cdot K(h) \nabla h - \frac{\partial K}{\partial z} = 0
\theta(h) = \frac{\alpha(\theta_s - \theta_r)}{\alpha + |h|^\beta} + \theta_r
K(h) = K_s \frac{A}{A + |h|^\gamma}
C(h) = d\theta/dh
\alpha = 1.611 \times 10^6, \theta_s = 0.287, \theta_r = 0.075, \beta = 3.96, K_s = 0.00944, A = 1.175 \times 10^6, \gamma = 4.74
h(z,0) = -61.5, h(40,t) = -20.7, h(0,t) = -61.5, 0 < z < 40""", 0.5),
    ("Black and Scholes 1973, in the time to expiry as Wilmott writes it", r"""
\frac{\partial V}{\partial t} = \frac{1}{2}\sigma^2 S^2 \frac{\partial^2 V}{\partial S^2} + rS\frac{\partial V}{\partial S} - rV
V(S,0) = \max(S - E, 0)
V(0,t) = 0, V(300,t) = 300 - Ee^{-rt}
\sigma = 0.2, r = 0.05, E = 100, 0 < S < 300""", 0.05),
    ("Keener and Sneyd, Mathematical Physiology, 6.3: FitzHugh-Nagumo", r"""
\epsilon \frac{\partial v}{\partial t} = \epsilon^2 \frac{\partial^2 v}{\partial x^2} + f(v,w)
\frac{\partial w}{\partial t} = g(v,w)
f(v,w) = v(1-v)(v-\alpha) - w
g(v,w) = v - \gamma w
\epsilon = 0.01, \alpha = 0.1, \gamma = 0.5
v(x,0) = e^{-100x^2}, w(x,0) = 0, x \in [0, 2]""", 0.005),
    ("Drazin and Johnson, Solitons, 1.2: sine-Gordon", """
φ_xx − φ_tt = sin φ
φ(x,0) = 4 arctan(exp(x))
φ_t(x,0) = 0
−10 < x < 10""", 0.05),
    ("LeVeque, Finite Volume Methods for Hyperbolic Problems, 13.1: shallow water", r"""
h_t + (hu)_x = 0
(hu)_t + \left(hu^2 + \frac{1}{2}gh^2\right)_x = 0
h(x,0) = 1 + 0.4e^{-5x^2}, u(x,0) = 0
g = 1, -5 \le x \le 5""", 0.05),
    ("Bertozzi 1998: the thin-film equation", """
h_t + ∇·(h^n ∇Δh) = 0
n = 3
h(x,y,0) = 1 + 0.2 cos(x) cos(y)
x, y ∈ [0, 2π], periodic""", 0.01),
    ("Hundsdorfer and Verwer, Numerical Solution of Advection-Diffusion-Reaction Equations, I.6: a rotating cone", """
u_t + (a u)_x + (b u)_y = d(u_xx + u_yy)
a(x,y) = -2π(y - 1/2), b(x,y) = 2π(x - 1/2)
u(x,y,0) = exp(-80((x-1/2)^2 + (y-3/4)^2))
u = 0 on the boundary
d = 0.01, 0 < x, y < 1""", 0.005),
    ("MATLAB's documentation of pdepe, first example", r"""
\pi^2 \frac{\partial u}{\partial t} = \frac{\partial^2 u}{\partial x^2}
u(x,0) = \sin(\pi x)
u(0,t) = 0
\pi e^{-t} + \frac{\partial u}{\partial x}(1,t) = 0
0 \le x \le 1""", 0.05),
    ("Kardar, Parisi and Zhang 1986; needs noise", r"""
\frac{\partial h}{\partial t} = \nu \nabla^2 h + \frac{\lambda}{2} (\nabla h)^2 + \eta(x,t)
\eta = 0.1 white_noise
\nu = 1, \lambda = 2, h(x,0) = 0, 0 < x < 50, periodic""", 0.05),
    ("Bazant, Thornton and Ajdari 2004: Poisson-Nernst-Planck; needs a constraint", r"""
\frac{\partial c}{\partial t} = \epsilon \frac{\partial}{\partial x}\left(\frac{\partial c}{\partial x} + \rho \frac{\partial \phi}{\partial x}\right)
\frac{\partial \rho}{\partial t} = \epsilon \frac{\partial}{\partial x}\left(\frac{\partial \rho}{\partial x} + c \frac{\partial \phi}{\partial x}\right)
-\epsilon^2 \frac{\partial^2 \phi}{\partial x^2} = \rho
\phi(\pm 1, t) = \pm 1
c(x,0) = 1, \rho(x,0) = 0, \epsilon = 0.05, -1 < x < 1""", 0.01),
    ("Kobayashi 1993: a dendrite, without its anisotropy", r"""
\tau \frac{\partial p}{\partial t} = \epsilon^2 \nabla^2 p + p(1-p)\left(p - \frac{1}{2} + m\right)
\frac{\partial T}{\partial t} = \nabla^2 T + K \frac{\partial p}{\partial t}
m(T) = (\alpha/\pi) \tan^{-1}[\gamma(T_e - T)]
\tau = 0.0003, \epsilon = 0.01, K = 1.6, \alpha = 0.9, \gamma = 10, T_e = 1
p(x,y,0) = (x^2 + y^2 < 0.01), T(x,y,0) = 0
0 < x < 0.5, 0 < y < 0.5""", 1e-4),
]  # fmt: skip
