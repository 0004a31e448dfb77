function u = solver(problem, cells, steps)
% The L1 scheme with central differences for caputo(u, alpha) = u_xx + f.

alpha = problem.parameters.alpha;
x = linspace(problem.domain.x(1), problem.domain.x(2), cells + 1)';
t = linspace(problem.domain.t(1), problem.domain.t(2), steps + 1);
h = x(2) - x(1);
b = diff((0:steps)' .^ (1 - alpha)) / (gamma(2 - alpha) * (t(2) - t(1))^alpha);
matrix = spdiags(ones(cells + 1, 1) * [-1 / h^2, b(1) + 2 / h^2, -1 / h^2], -1:1, cells + 1, cells + 1);
matrix([1, end], :) = sparse([1, 2], [1, cells + 1], 1);

f = problem.forcing(x, t);
f([1, end], :) = [problem.boundary_x_min(t); problem.boundary_x_max(t)];
u = zeros(cells + 1, steps + 1);
u(:, 1) = problem.initial(x);
rises = zeros(cells + 1, steps);
for n = 1:steps
  memory = b(1) * u(:, n) - rises(:, 1:n - 1) * b(n:-1:2);
  memory([1, end]) = 0;
  u(:, n + 1) = matrix \ (f(:, n + 1) + memory);
  rises(:, n) = u(:, n + 1) - u(:, n);
end
end
