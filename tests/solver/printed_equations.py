"""Sixty problems as textbooks and papers print them, typed or pasted as a student would.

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
    ("Kardar, Parisi and Zhang 1986", r"""
\frac{\partial h}{\partial t} = \nu \nabla^2 h + \frac{\lambda}{2} (\nabla h)^2 + \eta(x,t)
\eta = 0.1 white_noise
\nu = 1, \lambda = 2, h(x,0) = 0, 0 < x < 50, periodic""", 0.05),
    ("Bazant, Thornton and Ajdari 2004: Poisson-Nernst-Planck", r"""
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
    # A second thirty, written after the failures of the first were put right.
    ("Evans, Partial Differential Equations, 7.1: a parabolic problem", r"""
\begin{cases} u_t - \Delta u = f & \text{in } U_T \\ u = 0 & \text{on } \partial U \times [0,T] \\ u = g & \text{on } U \times \{t=0\} \end{cases}
f = 1, g = x y, U = (0,1) \times (0,1)""", 0.01),
    ("Kreyszig, Advanced Engineering Mathematics, 12.9: a rectangular membrane", """
∂²u/∂t² = c²(∂²u/∂x² + ∂²u/∂y²)
u = 0 on the boundary
u(x, y, 0) = 0.1(4x − x²)(2y − y²)
u_t(x, y, 0) = 0
c = 2.236, 0 ≤ x ≤ 4, 0 ≤ y ≤ 2""", 0.02),
    ("Farlow, Partial Differential Equations for Scientists and Engineers, lesson 7", """
PDE: u_t = α²u_xx    0 < x < 1    0 < t < ∞
BCs: u(0,t) = 0, u_x(1,t) + hu(1,t) = 0
IC: u(x,0) = x
α = 1, h = 1""", 0.01),
    ("Logan, Applied Partial Differential Equations: the telegraph equation", """
u_tt + 2k u_t = c^2 u_xx, 0 < x < π, t > 0
u(0,t) = u(π,t) = 0, t > 0
u(x,0) = sin 2x, u_t(x,0) = 0, 0 < x < π
k = 0.5, c = 1""", 0.05),
    ("Burden and Faires, Numerical Analysis, 12.2", r"""
\frac{\partial u}{\partial t}(x,t) - \frac{\partial^2 u}{\partial x^2}(x,t) = 0, \quad 0 < x < 1, \quad 0 \le t,
u(0,t) = u(1,t) = 0, \quad 0 < t, \quad \text{and} \quad u(x,0) = \sin(\pi x), \quad 0 \le x \le 1.""", 0.01),
    ("Hairer and Wanner, Solving Ordinary Differential Equations II, IV.1: the Brusselator", r"""
\begin{aligned}
\frac{\partial u}{\partial t} &= A + u^2 v - (B+1)u + \alpha \frac{\partial^2 u}{\partial x^2} \\
\frac{\partial v}{\partial t} &= Bu - u^2 v + \alpha \frac{\partial^2 v}{\partial x^2}
\end{aligned}
with 0 \le x \le 1, A = 1, B = 3, \alpha = 1/50
u(0,t) = u(1,t) = 1, v(0,t) = v(1,t) = 3
u(x,0) = 1 + \sin(2\pi x), v(x,0) = 3""", 0.05),
    ("Barkley 1991: an excitable medium", r"""
\partial u/\partial t = \nabla^2 u + \epsilon^{-1} u(1-u)[u - (v+b)/a]
\partial v/\partial t = u - v
a = 0.75, b = 0.01, \epsilon = 0.02
u(x,y,0) = (y > 10), v(x,y,0) = 0.4 (x < 10)
0 < x < 20, 0 < y < 20, no-flux boundary conditions""", 0.02),
    ("Gierer and Meinhardt 1972", r"""
\frac{\partial a}{\partial t} = \rho \frac{a^2}{h} - \mu_a a + D_a \frac{\partial^2 a}{\partial x^2} + \rho_a
\frac{\partial h}{\partial t} = \rho a^2 - \mu_h h + D_h \frac{\partial^2 h}{\partial x^2}
\rho = 0.01, \mu_a = 0.01, \mu_h = 0.02, D_a = 0.005, D_h = 0.2, \rho_a = 0.001
a(x,0) = 1 + 0.1 \cos x, h(x,0) = 1, x \in [0, 20]""", 1),
    ("Klausmeier 1999: vegetation stripes", """
∂w/∂t = a − w − wn² + v ∂w/∂x
∂n/∂t = wn² − mn + (∂²/∂x² + ∂²/∂y²)n
a = 2, m = 0.45, v = 182.5
w(x,y,0) = 0.1, n(x,y,0) = 4 + 0.1 rand
0 < x < 100, 0 < y < 100, periodic""", 0.01),
    ("Vázquez, The Porous Medium Equation, 1.1", r"""
\partial_t u = \Delta(u^m), \quad m = 2
u(x,0) = \max\{1 - x^2, 0\}
x \in (-4, 4)""", 0.05),
    ("Perona and Malik 1990", r"""
I_t = \mathrm{div}(c(x,y,t) \nabla I)
c(x,y,t) = g(\|\nabla I\|)
g(s) = 1/(1 + (s/K)^2)
K = 20, I(x,y,0) = \sin(3x) + y^2, 0 < x < 1, 0 < y < 1""", 0.001),
    ("Pennes 1948: heat in tissue", """
ρc ∂T/∂t = k∇²T + ω_b ρ_b c_b (T_a − T) + Q_m
ρ = 1000, c = 4000, k = 0.5, ω_b = 0.0005, ρ_b = 1000, c_b = 4000, T_a = 37, Q_m = 420
T(x,0) = 37
T(0,t) = 45, T(0.03,t) = 37
0 < x < 0.03""", 1),
    ("Bird, Stewart and Lightfoot, Transport Phenomena, 4D.2: starting flow in a tube", r"""
\rho \frac{\partial v_z}{\partial t} = \frac{P_0 - P_L}{L} + \mu \frac{1}{r}\frac{\partial}{\partial r}\left(r \frac{\partial v_z}{\partial r}\right)
at t = 0, v_z = 0
at r = R, v_z = 0
\rho = 1, \mu = 1, P_0 = 2, P_L = 1, L = 1, R = 1, 0 \le r \le R""", 0.01),
    ("Fogler, Elements of Chemical Reaction Engineering, 18: Danckwerts' conditions", """
∂C/∂t = D_a ∂²C/∂z² − U ∂C/∂z − kC
UC_0 = UC − D_a ∂C/∂z at z = 0
∂C/∂z = 0 at z = L
C = 0 at t = 0
D_a = 0.1, U = 1, k = 1, C_0 = 1, L = 1, 0 < z < L""", 0.02),
    ("Dayan and Abbott, Theoretical Neuroscience, 6.3: the cable equation", r"""
\tau_m \frac{\partial v}{\partial t} = \lambda^2 \frac{\partial^2 v}{\partial x^2} - v + r_m i_e
\tau_m = 10, \lambda = 1, r_m = 1, i_e = e^{-x^2}
v(x,0) = 0, -5 \leq x \leq 5""", 0.5),
    ("Lighthill, Whitham and Richards: traffic, as in Haberman", """
∂ρ/∂t + ∂q/∂x = 0
q = u_max ρ(1 − ρ/ρ_max)
u_max = 1, ρ_max = 1
ρ(x,0) = 0.3 + 0.2 exp(−x²)
−5 < x < 5, periodic""", 0.1),
    ("Buckley and Leverett, as in LeVeque's Numerical Methods for Conservation Laws", r"""
u_t + f(u)_x = 0, \qquad f(u) = \frac{u^2}{u^2 + a(1-u)^2}
u(x,0) = \begin{cases} 1 & \text{if } x < 0 \\ 0 & \text{if } x \geq 0 \end{cases}
a = 0.5, -1 < x < 2""", 0.02),
    ("Trefethen, Spectral Methods in MATLAB, program 6", """
u_t + c(x)u_x = 0, c(x) = 1/5 + sin^2(x-1)
x ∈ [0, 2π], t > 0, with periodic boundary conditions
u(x,0) = exp(-100(x-1)^2)""", 0.05),
    ("Trefethen, Spectral Methods in MATLAB, program 27: two solitons", r"""
u_t + uu_x + u_{xxx} = 0
u(x,0) = 3A^2 \mathrm{sech}^2(A(x+2)/2) + 3B^2 \mathrm{sech}^2(B(x+1)/2)
A = 5, B = 4, x \in [-\pi, \pi], periodic""", 1e-4),
    ("Elder and Grant 2004: the phase-field crystal", r"""
\frac{\partial \psi}{\partial t} = \nabla^2 \left[ \left(r + (1 + \nabla^2)^2\right)\psi + \psi^3 \right]
r = -0.25, \psi(x,y,0) = 0.285 + 0.01 noise
0 < x < 32, 0 < y < 32, periodic""", 0.1),
    ("Jokisaari and others 2017: spinodal decomposition", r"""
\frac{\partial c}{\partial t} = \nabla \cdot \left\{ M \nabla \left( \frac{\partial f_{chem}}{\partial c} - \kappa \nabla^2 c \right) \right\}
f_{chem} = \varrho_s (c - c_\alpha)^2 (c_\beta - c)^2
c_\alpha = 0.3, c_\beta = 0.7, \varrho_s = 5, \kappa = 2, M = 5
c(x,y,0) = 0.5 + 0.01 \cos(0.105x)\cos(0.11y)
0 < x < 200, 0 < y < 200, periodic""", 1),
    ("Li and Liu 2003: epitaxial growth", r"""
h_t = -\delta \Delta^2 h + \nabla \cdot [(|\nabla h|^2 - 1)\nabla h]
h(x,y,0) = 0.1(\sin 3x \sin 2y + \sin 5x \sin 5y)
\delta = 0.1, \Omega = (0, 2\pi)^2, periodic""", 0.001),
    ("Anderson and Chaplain 1998: angiogenesis", r"""
\frac{\partial n}{\partial t} = D\nabla^2 n - \nabla \cdot \left(\frac{\chi}{1 + \alpha c} n \nabla c\right) - \nabla \cdot (\rho n \nabla f)
\frac{\partial f}{\partial t} = \beta n - \gamma n f
\frac{\partial c}{\partial t} = -\eta n c
D = 0.00035, \alpha = 0.6, \chi = 0.38, \rho = 0.34, \beta = 0.05, \gamma = 0.1, \eta = 0.1
n(x,0) = e^{-x^2/0.01}, f(x,0) = 0.75 e^{-x^2/0.45}, c(x,0) = e^{-(1-x)^2/0.45}, x \in [0,1]""", 0.02),
    ("Shigesada, Kawasaki and Teramoto 1979: cross-diffusion", r"""
u_t = \Delta[(d_1 + \rho_{12} v)u] + u(a_1 - b_1 u - c_1 v)
v_t = \Delta[(d_2 + \rho_{21} u)v] + v(a_2 - b_2 u - c_2 v)
\frac{\partial u}{\partial \nu} = \frac{\partial v}{\partial \nu} = 0 \text{ on } \partial\Omega
d_1 = d_2 = 0.02, \rho_{12} = 3, \rho_{21} = 0, a_1 = 5, a_2 = 2, b_1 = 3, b_2 = 1, c_1 = 1, c_2 = 3
u(x,0) = 1.6 + 0.1\cos \pi x, v(x,0) = 0.125, \Omega = (0,1)""", 0.01),
    ("Murray, Mathematical Biology II, 13.1: an epidemic", """
∂S/∂t = −rIS + D∇²S
∂I/∂t = rIS − aI + D∇²I
r = 2, a = 1, D = 1
S(x,0) = 1, I(x,0) = 0.1exp(-x^2), -20 < x < 20""", 0.1),
    ("North, Cahalan and Coakley 1981: an energy balance climate model", r"""
C \frac{\partial T}{\partial t} - \frac{d}{dx} D(1-x^2) \frac{dT}{dx} + A + BT = QS(x)a
S(x) = 1 - 0.477 (3x^2 - 1)/2
C = 10, D = 0.649, A = 203.3, B = 2.09, Q = 335, a = 0.68
T(x,0) = 10, -1 < x < 1""", 0.1),
    ("Sze, Physics of Semiconductor Devices: minority carriers", r"""
\frac{\partial p_n}{\partial t} = G_p - \frac{p_n - p_{n0}}{\tau_p} - \mu_p E \frac{\partial p_n}{\partial x} + D_p \frac{\partial^2 p_n}{\partial x^2}
p_n(x,0) = p_{n0} + \exp(-x^2), p_n(-10,t) = p_{n0}, p_n(10,t) = p_{n0}
G_p = 0, p_{n0} = 1, \tau_p = 5, \mu_p = 1, E = 1, D_p = 1, -10 < x < 10""", 0.1),
    ("Rao, Mechanical Vibrations, 8.5: a simply supported beam", r"""
EI \frac{\partial^4 w}{\partial x^4} + \rho A \frac{\partial^2 w}{\partial t^2} = 0
w(0,t) = w(l,t) = 0, w_{xx}(0,t) = w_{xx}(l,t) = 0
w(x,0) = \sin(\pi x/l), w_t(x,0) = 0
EI = 1, \rho = 1, A = 1, l = 1, 0 < x < l""", 0.005),
    ("Benjamin, Bona and Mahony 1972", """
u_t + u_x + uu_x − u_xxt = 0
u(x,0) = 0.3 sech²(0.15x)
−40 < x < 60, periodic""", 0.1),
    ("Amari 1977: a neural field", r"""
\tau \frac{\partial u(x,t)}{\partial t} = -u + \int w(x-y) f[u(y)] dy + h
w(x) = e^{-x^2}, f(u) = 1/(1 + e^{-10u})
\tau = 1, h = -0.3, u(x,0) = e^{-x^2}, -10 < x < 10""", 0.1),
]  # fmt: skip
