"""Right solvers as people write them, each with a number that is wrong in its twin.

`{ref}` is where a twin also computes a right solution of its own.
"""

from dataclasses import dataclass, field

DECAY = """equation = "caputo(u, alpha) = -K*u"
exact = "mittag_leffler(alpha, 1, -K*t^alpha)"
parameters = { alpha = 0.6, K = 2 }
"""
FORCED = """equation = "caputo(y, alpha) = -y + f"
exact = "1 + t^2"
parameters = { alpha = 0.6 }
"""
HEAT = """equation = "caputo(u, alpha) = u_xx + f"
exact = "t^2*sin(pi*x)"
parameters = { alpha = 0.5 }
"""
CLASSICAL = """equation = "u_t = u_xx"
exact = "exp(-t)*sin(x)"
domain = { x = [0, "pi"], t = [0, 0.5] }
"""
PLATE = """equation = "u_t = u_xx + u_yy"
exact = "exp(-5*t)*sin(x)*sin(2*y)"
domain = { x = [0, "pi"], y = [0, "pi"], t = [0, 0.1] }
"""
PAIR = """equation = ["caputo(p, alpha) = -q + f", "caputo(q, alpha) = p + f"]
exact = { p = "1 + t^2", q = "2 - t^3" }
parameters = { alpha = 0.6 }
"""
L1 = {"method": "l1"}
L1_CENTRAL = {"method": "l1", "space_order": 2}


@dataclass(frozen=True)
class Written:
    file: str
    problem: str
    text: str
    flags: str
    wrong: tuple[str, str]
    reference: str
    claims: dict = field(default_factory=L1.copy)
    beside: dict = field(default_factory=dict)
    function: str = ""


def python_reference(steps, indent=""):
    """Another scheme for DECAY, on the script's own steps: the product rectangle rule."""
    lines = [
        f"other = np.ones({steps} + 1)",
        f"w = np.diff((np.arange({steps} + 1) / {steps}) ** 0.6) * 2 / gamma(1.6)",
        f"for j in range(1, {steps} + 1):",
        "    other[j] = (1 - w[1:j] @ other[1:j][::-1]) / (1 + w[0])",
    ]
    return f"\n{indent}".join(lines)


def matlab_reference(steps):
    return f"""other = ones(1, {steps} + 1); w = diff(((0:{steps})/{steps}).^0.6)*2/gamma(1.6);
for j = 1:{steps}, other(j+1) = (1 - w(2:j)*other(j:-1:2)')/(1 + w(1)); end"""


NUMPY = "import numpy as np\nfrom math import gamma\n"
WRITTEN = {
    "names that say nothing, and other values than the file's": Written(
        "s.py",
        DECAY,
        NUMPY
        + """p1, p2, p3, p4 = 0.75, 50, 1.5, 30
w0 = np.diff(np.arange(p2 + 1) ** (1 - p1)) * p2**p1 / gamma(2 - p1)
z = np.ones(p2 + 1)
for k in range(1, p2 + 1):
    z[k] = (w0[0] * z[k - 1] - w0[1:k] @ np.diff(z[:k])[::-1]) / (w0[0] + p3)
tk = np.linspace(0, 1, p2 + 1)
series = sum((-p3 * tk**p1) ** j / gamma(p1 * j + 1) for j in range(int(p4)))
gap = abs(z - series)
{ref}""",
        '--assign "p2=steps, p1=alpha, p3=K" --take "u=z, t=tk"',
        ("gamma(2 - p1)", "gamma(2.3 - p1)"),
        python_reference("p2"),
    ),
    "a count of points and a step that are both typed in": Written(
        "s.py",
        DECAY,
        NUMPY
        + """alpha = 0.6; K = 2; Nt = 101; dt = 0.01
b = np.diff(np.arange(Nt) ** (1 - alpha)) / (dt**alpha * gamma(2 - alpha))
u, rises = [1.0], []
while len(u) < Nt:
    past = sum(b[len(rises) - k] * rise for k, rise in enumerate(rises))
    u.append((b[0] * u[-1] - past) / (b[0] + K))
    rises.append(u[-1] - u[-2])
{ref}""",
        '--assign "alpha=alpha, K=K, Nt=steps + 1, dt=dt" --take "u=u"',
        ("u, rises = [1.0]", "u, rises = [3.0]"),
        python_reference("(Nt - 1)"),
    ),
    "a function with its own parameters": Written(
        "s.py",
        FORCED,
        NUMPY
        + """def euler(f, y0, alpha, T, N):
    t = np.linspace(0, T, N + 1)
    y, slopes = np.full(N + 1, y0, float), np.zeros(N + 1)
    b = np.diff(t**alpha) / gamma(alpha + 1)
    for n in range(N):
        slopes[n] = f(y[n], t[n])
        y[n + 1] = y0 + b[: n + 1][::-1] @ slopes[: n + 1]
    {ref}
    return t, y
""",
        '--assign "f=lambda y, t: rhs(t, y), y0=initial, alpha=alpha, T=t_max, N=steps" '
        '--take "y=returned[1], t=returned[0]"',
        ("gamma(alpha + 1)", "gamma(alpha + 1.2)"),
        "other = 1 + t**2 + t / N",
        {"time_order": 1},
        function=":euler",
    ),
    "a function with a branch for systems, and names that say little": Written(
        "s.py",
        FORCED,
        NUMPY
        + """def euler(y_der, ah, bh, m, order, y0):
    t = np.linspace(ah, bh, m)
    b = np.diff((t - ah) ** order) / gamma(order + 1)
    if np.ndim(y0):
        y = np.tile(y0, (m, 1))
        for n in range(m - 1):
            y[n + 1] = y0 + b[n::-1] @ y_der(t[: n + 1], y[: n + 1])
    else:
        y = np.full(m, y0)
        for n in range(m - 1):
            y[n + 1] = y0 + b[n::-1] @ [y_der(t[k], y[k]) for k in range(n + 1)]
    {ref}
    return y
""",
        '--assign "y_der=lambda t, y: rhs(t, y), ah=t_min, bh=t_max, m=steps + 1, order=alpha, '
        'y0=initial" --take "y=returned, t=t"',
        ("gamma(order + 1)", "gamma(order + 1.2)"),
        "other = 1 + t**2 + t / m",
        {"time_order": 1, "steps": [10, 20, 40, 80, 160]},
    ),
    "settings in a module, and a class with a loop over grids": Written(
        "s.py",
        HEAT,
        NUMPY
        + """import settings
class Solver:
    def __init__(self, nx, nt):
        self.x, self.tau = np.linspace(0, 1, nx + 1), 1 / nt
        self.u = np.zeros((nx + 1, nt + 1))
    def source(self, x, t):
        a = settings.alpha
        return (2 * t ** (2 - a) / gamma(3 - a) + np.pi**2 * t**2) * np.sin(np.pi * x)
    def past(self, b, n):
        total = b[0] * self.u[1:-1, n - 1]
        for k in range(1, n):
            total = total - b[k] * (self.u[1:-1, n - k] - self.u[1:-1, n - k - 1])
        return total
    def run(self):
        a, (m, levels) = settings.alpha, self.u.shape
        b = np.diff(np.arange(levels) ** (1 - a)) / (self.tau**a * gamma(2 - a))
        A = b[0] * np.eye(m - 2) - np.diff(np.eye(m), 2, axis=0)[:, 1:-1] * (m - 1) ** 2
        for n in range(1, levels):
            right = self.past(b, n) + self.source(self.x[1:-1], n * self.tau)
            self.u[1:-1, n] = np.linalg.solve(A, right)
for nt in settings.STEPS:
    solver = Solver(settings.CELLS, nt)
    solver.run()
{ref}""",
        '--assign "source=forcing, alpha=alpha, CELLS=cells, STEPS=[steps]" '
        '--take "u=solver.u, x=solver.x"',
        ("2 * t ** (2 - a)", "2.5 * t ** (2 - a)"),
        "other = np.outer(np.sin(np.pi * solver.x), np.linspace(0, 1, nt + 1) ** 2) * (1 + 1 / nt)",
        L1_CENTRAL | {"steps": [10, 20, 40, 80], "cells": [8, 16, 32, 64]},
        {"settings.py": "alpha = 0.3\nCELLS = 500\nSTEPS = [1000, 2000, 4000]\n"},
    ),
    "an explicit scheme that ties its step, and keeps one level": Written(
        "s.py",
        CLASSICAL,
        NUMPY
        + """n = 50
x = np.linspace(0, np.pi, n + 1)
dx = x[1]
nt = int(np.ceil(0.5 / (0.3 * dx**2)))
dt = 0.5 / nt
u = np.sin(x)
for _ in range(nt):
    u[1:-1] += dt / dx**2 * (u[2:] - 2 * u[1:-1] + u[:-2])
{ref}""",
        '--assign "n=cells" --take "u=u, x=x, steps=nt"',
        ("+= dt /", "+= 1.1 * dt /"),
        "other = np.sin(x) * (1 - dt) ** nt",
        {"time_order": 1, "space_order": 2},
    ),
    "two dimensions, flattened as meshgrid has them": Written(
        "s.py",
        PLATE,
        NUMPY
        + """M, N, T = 20, 30, 0.1
x = np.linspace(0, np.pi, M + 1)[1:-1]
X, Y = np.meshgrid(x, x)
D = np.diff(np.eye(M + 1), 2, axis=0)[:, 1:-1] * (M / np.pi) ** 2
L = np.kron(D, np.eye(M - 1)) + np.kron(np.eye(M - 1), D)
step = np.linalg.inv(np.eye(len(L)) - T / N * L)
U = np.zeros((N + 1, len(L)))
U[0] = (np.sin(X) * np.sin(2 * Y)).ravel()
for n in range(N):
    U[n + 1] = step @ U[n]
{ref}""",
        '--assign "T=t_max, M=cells, N=steps" --take "u=U, x=x, y=x" --layout t,y,x',
        ("T / N * L", "T / N * L * 1.2"),
        "other = np.outer((1 + 5 * T / N) ** -np.arange(N + 1.0), U[0])",
        {"time_order": 1, "space_order": 2, "steps": [10, 20, 40, 80], "cells": [4, 8, 16, 32]},
    ),
    "a system on times that stop a step short": Written(
        "s.py",
        PAIR,
        NUMPY
        + """alpha, h = 0.6, 0.01
t = np.arange(0, 1 - h / 2, h)
w = np.diff(np.arange(len(t) + 1) ** alpha) * h**alpha / gamma(alpha + 1)
A, B, F = np.ones(len(t)), np.full(len(t), 2.0), np.zeros((2, len(t)))
for n, s in enumerate(t[:-1]):
    F[0, n] = -B[n] + 2 * s ** (2 - alpha) / gamma(3 - alpha) + 2 - s**3
    F[1, n] = A[n] - 6 * s ** (3 - alpha) / gamma(4 - alpha) - 1 - s**2
    A[n + 1], B[n + 1] = [1, 2] + F[:, : n + 1] @ w[n::-1]
{ref}""",
        '--assign "alpha=alpha, h=dt" --take "p=A, q=B, t=t"',
        ("- 6 * s", "- 5 * s"),
        "other = 2 - t**3 + h * t",
        {"time_order": 1},
    ),
    "times that are typed into linspace": Written(
        "s.py",
        DECAY,
        NUMPY
        + """def l1(times):
    b = np.diff(np.arange(times.size) ** 0.4) / (times[1] ** 0.6 * gamma(1.4))
    y = np.ones_like(times)
    for n in range(1, times.size):
        y[n] = (b[0] * y[n - 1] - b[1:n] @ np.diff(y[:n])[::-1]) / (b[0] + 2)
    return y
grid = np.linspace(0, 1, 201)
u = l1(grid)
{ref}""",
        '--assign "grid=t" --take "u=u, t=grid"',
        ("(b[0] + 2)", "(b[0] + 2.5)"),
        python_reference("(grid.size - 1)"),
    ),
    "a predictor that is stored, and two studies in one script": Written(
        "s.py",
        FORCED,
        NUMPY
        + """def slope(t, y):
    return -y + 2 * t**1.4 / gamma(2.4) + 1 + t**2
def adams(n, a):
    t, y, p, f = np.linspace(0, 1, n + 1), np.ones(n + 1), np.ones(n + 1), np.zeros(n + 1)
    k, f[0] = np.arange(n + 1.0), slope(0, 1)
    b, c = np.diff(k**a) / n**a / gamma(a + 1), np.diff(np.r_[k, n + 1] ** (a + 1), 2)
    for j in range(1, n + 1):
        p[j] = 1 + b[:j][::-1] @ f[:j]
        past = ((j - 1) ** (a + 1) - (j - 1 - a) * j**a) * f[0] + c[: j - 1][::-1] @ f[1:j]
        y[j] = 1 + (slope(t[j], p[j]) + past) / n**a / gamma(a + 2)
        f[j] = slope(t[j], y[j])
    {ref}
    return abs(y - 1 - t**2).max()
N_fixed = 10**7
print(adams(N_fixed, 0.6))
for n in [100, 200]:
    print(adams(n, 0.6))
""",
        '--assign "N_fixed=24, n=[steps]" --take "y=y@adams, t=t@adams"',
        ("gamma(a + 2)", "gamma(a + 2.1)"),
        "other = 1 + t**2 + t / n**2",
        {"method": "adams"},
    ),
    "C that prints a table among other lines": Written(
        "s.c",
        DECAY,
        r"""#include <math.h>
#include <stdio.h>
#define N 100 /* N = 5 */
int main(void) {
  const double alpha = 0.5, K = 1;
  double u[N + 1] = {1}, other = 0, c = pow(N, alpha) / tgamma(2 - alpha);
  printf("L1 with %d steps\n   t   u\n", N);
  for (int n = 0; n <= N; n++) {
    double past = 0;
    for (int k = 1; k < n; k++)
      past += (pow(k + 1, 1 - alpha) - pow(k, 1 - alpha)) * (u[n - k] - u[n - k - 1]);
    if (n) u[n] = c * (u[n - 1] - past) / (c + K);
    printf("t = %.2f, u = %.3f", (double) n / N, u[n]);
    {ref}
    printf("\n");
  }
}
""",
        '--assign "N=steps, alpha=alpha, K=K" --take "u=printed_2[:,1], t=printed_2[:,0]"',
        ("(c + K)", "(c + 1.2 * K)"),
        """other = n ? 1.0 / N : 0;
    for (int j = 0; j < 99; j++)
      other += pow(-K * pow(1.0 * n / N, alpha), j) / tgamma(alpha * j + 1);
    printf(" %f", other);""",
        {"method": "l1", "steps": [10, 20, 40, 80, 160]},
    ),
    "Fortran that writes a row for each node and time": Written(
        "s.f90",
        CLASSICAL,
        """program heat
  implicit none
  integer, parameter :: m = 20
  real(kind=8), parameter :: pi = 4*atan(1d0), h = pi/m
  integer, parameter :: n = m*m/4
  real(8) :: u(0:m), dt = 0.5d0/n  ! m = 3
  integer :: i, k
  u = sin([(i*h, i = 0, m)])
  open(unit=10, file='heat.dat')
  do k = 0, n
    do i = 0, m
      write(10, '(4F9.4)') k*dt, i*h, u(i) {ref}
    end do
    u(1:m-1) = u(1:m-1) + dt/h**2*(u(0:m-2) - 2*u(1:m-1) + u(2:m))
  end do
end program
""",
        '--assign "m=cells" --take "u=folded(heat)[:,:,2], x=folded(heat)[0,:,1], '
        't=folded(heat)[:,0,0]" --layout t,x',
        ("+ dt/h**2", "+ 0.9*dt/h**2"),
        ", sin(i*h)*(1 - dt)**k",
        {"time_order": 1, "space_order": 2},
    ),
    "MATLAB, with a loop that halves the step": Written(
        "s.m",
        DECAY,
        """clear; setup;
for level = 1:3
  N = 10*2^level; b = diff((0:N).^(1-alpha))*N^alpha/gamma(2-alpha);
  U = 1;
  for n = 1:N
    U(n+1) = (b(1)*U(n) - sum(b(2:n).*fliplr(diff(U))))/(b(1) + K);
  end
  {ref}
  last(level) = U(end); h = plot(U); h.LineWidth = 2;
end
""",
        '--assign "level=[1], N=steps, alpha=alpha, K=K" --take "u=U"',
        ("(b(1) + K)", "(b(1) + 1.1*K)"),
        matlab_reference("N"),
        {"method": "l1", "steps": [10, 20, 40, 80, 160]},
        {"setup.m": "alpha = 0.5;\nK = 1;\n"},
    ),
    "a MATLAB function with Newton's iteration and an optional parameter": Written(
        "newton.m",
        FORCED,
        """function Y = newton(g, dg, ord, I, Y0, M, tol, maxit)
if nargin < 8, maxit = 20; end
h = (I(2) - I(1))/M; t = I(1) + h*(0:M); b = diff((0:M).^ord)*h^ord/gamma(ord + 1);
Y = Y0*ones(1, M+1); G = Y;
for n = 1:M
  c = Y0 + b(n:-1:2)*G(2:n)'; z = Y(n);
  for k = 1:maxit
    d = (z - c - b(1)*g(t(n+1), z))/(1 - b(1)*dg(t(n+1), z)); z = z - d;
    if abs(d) < tol, break; end
  end
  Y(n+1) = z; G(n+1) = (z - c)/b(1);
end
{ref}
""",
        '--assign "g=@(t, y) rhs(t, y), dg=@(t, y) jacobian(t, y), ord=alpha, I=[t_min, t_max], '
        'Y0=initial, M=steps, tol=1e-12" --take "y=Y, t=t"',
        ("c = Y0 +", "c = 1.1*Y0 +"),
        "other = 1 + t.^2 + t/M;",
        {"time_order": 1, "steps": [10, 20, 40, 80, 160]},
    ),
    "a MATLAB function that returns its error alone": Written(
        "heat.m",
        HEAT,
        """function[worst]=heat(alpha,M,N)
h = 1/M; x = (h:h:1-h/2)'; t = (0:N)/N;
f = @(t, x) (2*t^(2-alpha)/gamma(3-alpha) + pi^2*t^2)*sin(pi*x);
b = diff((0:N).^(1-alpha))*N^alpha/gamma(2-alpha);
A = b(1)*eye(M-1) - toeplitz([-2, 1, zeros(1, M-3)])/h^2;
U = zeros(M-1, N+1);
for n = 1:N
  rhs = b(1)*U(:,n) - (U(:,2:n) - U(:,1:n-1))*b(n:-1:2)' + f(t(n+1), x);
  U(:,n+1) = A\\rhs;
end
E = abs(U - sin(pi*x)*t.^2);
{ref}
worst = max(E(:));
""",
        '--assign "alpha=alpha, M=cells, N=steps, f=forcing" --take "u=U, x=x, t=t"',
        ("pi^2*t^2", "8*t^2"),
        "other = sin(pi*x)*t.^2*(1 + 1/N);",
        L1_CENTRAL | {"steps": [10, 20, 40, 80], "cells": [8, 16, 32, 64]},
    ),
}
