function u = solver(problem, steps)
% The L1 scheme for caputo(p, alpha) = 2*q + f and caputo(q, alpha) = -3*p + f.

alpha = problem.parameters.alpha;
t = linspace(problem.domain.t(1), problem.domain.t(2), steps + 1);
b = diff((0:steps)' .^ (1 - alpha)) / (gamma(2 - alpha) * (t(2) - t(1))^alpha);
f = problem.forcing(t);  % a row for each unknown
u = zeros(2, steps + 1);
u(:, 1) = problem.initial();
rises = zeros(2, steps);
for n = 1:steps
  u(:, n + 1) = [b(1), -2; 3, b(1)] \ (f(:, n + 1) + b(1) * u(:, n) - rises(:, 1:n - 1) * b(n:-1:2));
  rises(:, n) = u(:, n + 1) - u(:, n);
end
end
