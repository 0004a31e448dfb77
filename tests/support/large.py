"""The text of problems that are as large as is asked."""


def ring(count):
    equations = [f"caputo(y{k}, 0.7) = -y{k} + y{(k + 1) % count} + f" for k in range(count)]
    exact = "".join(f'y{k} = "t^2 + {k}*t^3"\n' for k in range(count))
    return f"equation = {equations}\n[exact]\n{exact}"


def series(count):
    return (
        f'equation = "caputo(u, 0.6) = u_xx + f"\nexact = "t^2*Sum(sin(n*x)/n^4, (n, 1, {count}))"'
    )
