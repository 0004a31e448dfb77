function y = solver(problem, steps)
% The L1 scheme for caputo(y, alpha) = -2*y + f.

alpha = problem.parameters.alpha;
t = linspace(problem.domain.t(1), problem.domain.t(2), steps + 1);
b = diff((0:steps)' .^ (1 - alpha)) / (gamma(2 - alpha) * (t(2) - t(1))^alpha);
f = problem.forcing(t);
y = zeros(1, steps + 1);
y(1) = problem.initial();
rises = zeros(1, steps);
for n = 1:steps
  y(n + 1) = (f(n + 1) + b(1) * y(n) - rises(1, 1:n - 1) * b(n:-1:2)) / (b(1) + 2);
  rises(n) = y(n + 1) - y(n);
end
end
