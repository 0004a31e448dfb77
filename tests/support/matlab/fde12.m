function [t, y] = fde12(alpha, fdefun, t0, tfinal, y0, h)
  % A plain Adams method (Diethelm, Ford and Freed, 2002) with the arguments of Garrappa's code.
  % Each unknown may have its own order.
  steps = round((tfinal - t0) / h);
  t = t0 + (0:steps) * h;
  a = alpha(:);
  k = 0:steps;
  rectangle = h .^ a ./ gamma(a + 1) .* ((k + 1) .^ a - k .^ a);
  scale = h .^ a ./ gamma(a + 2);
  trapezoid = (k + 2) .^ (a + 1) - 2 * (k + 1) .^ (a + 1) + k .^ (a + 1);
  powers = 0:size(y0, 2) - 1;
  taylor = y0;
  taylor(powers >= a) = 0;
  taylor = (taylor ./ factorial(powers)) * ((t - t0) .^ (powers'));
  y = taylor;
  f = zeros(size(y));
  f(:, 1) = fdefun(t0, y(:, 1));
  for n = 1:steps
    guess = taylor(:, n + 1) + sum(rectangle(:, n:-1:1) .* f(:, 1:n), 2);
    past = ((n - 1) .^ (a + 1) - (n - 1 - a) .* n .^ a) .* f(:, 1) ...
        + sum(trapezoid(:, n - 1:-1:1) .* f(:, 2:n), 2);
    y(:, n + 1) = taylor(:, n + 1) + scale .* (past + fdefun(t(n + 1), guess));
    f(:, n + 1) = fdefun(t(n + 1), y(:, n + 1));
  end
end
