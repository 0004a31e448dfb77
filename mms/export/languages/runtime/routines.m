% The routines that exported MATLAB carries; see routines.py.

% routine mms_where
function value = mms_where(w, if_positive, otherwise_, varargin)
  % Each branch is a function of the further arguments, and is evaluated only where it is chosen.
  for other = varargin, w = w + zeros(size(other{1})); end
  value = zeros(size(w));
  chosen = real(w) > 0 & imag(w) == 0;
  branches = {if_positive, otherwise_};
  masks = {chosen, ~chosen};
  for k = find([any(chosen(:)), ~all(chosen(:))])
    given = varargin;
    for j = find(cellfun(@numel, given) > 1)
      whole = given{j} + zeros(size(w));
      given{j} = whole(masks{k});
    end
    branch = branches{k};
    value(masks{k}) = branch(given{:});
  end
end

% routine mms_step
function value = mms_step(w)
  value = (1 + sign(w)) / 2;
end

% routine mms_mittag_leffler
function value = mms_mittag_leffler(a, b, x, y, part)
  % The real (0) or imaginary (1) part of E_{a,b}(x + iy): its series near 0, else the inverse
  % Laplace transform of s^(a-b) / (s^a - z) along a parabola, with the poles taken out and
  % their residues added exactly.
  if ~isscalar(a + b)
    zero = zeros(size(a + b + x + y));
    value = arrayfun(@mms_mittag_leffler, a + zero, b + zero, x + zero, y + zero, part + zero);
    return;
  end
  shape = size(x + y);
  z = reshape(real(x) + 1i * real(y), [], 1);
  value = zeros(size(z));
  radius = abs(z) .^ (1 / a);
  near = radius <= max(1, b);
  for k = floor((2 * max(1, abs(b)) + 22) / a):-1:0
    on_pole = a * k + b <= 0 && mod(a * k + b, 1) == 0;
    value(near) = value(near) .* z(near);
    if ~on_pole, value(near) = value(near) + 1 / gamma(a * k + b); end
  end
  if ~all(near)
    z = z(~near);
    radius = radius(~near);
    mu = max(2, b);
    angles = (angle(z) + 2 * pi * ((-floor(a) - 1):(floor(a) + 1))) / a;
    is_pole = abs(angles) < pi;
    angles(~is_pole) = -pi;
    poles = is_pole .* radius .* exp(1i * angles);
    residues = is_pole .* radius .^ (1 - b) .* exp(1i * angles * (1 - b)) / a;
    % The nodes pass either side of the last pole.
    shift = mod(sqrt(radius / mu) .* sin(max(angles, [], 2) / 2), 0.1) + 0.05;
    total = 0;
    for k = -52:51
      w = 1 + 1i * (0.1 * k + shift);
      s = mu * w .* w;
      smooth = s .^ (a - b) ./ (s .^ a - z) - sum(residues ./ (s - poles), 2);
      total = total + exp(s) .* smooth .* w;
    end
    value(~near) = total * 0.1 * mu / pi + sum(residues .* exp(poles), 2);
  end
  if part, value = imag(value); end
  value = reshape(real(value), shape);
end

% routine mms_stack
function value = mms_stack(varargin)
  % A first dimension over the arguments. Vectors become rows.
  if isscalar(varargin{1}), value = vertcat(varargin{:}); return; end
  rows = cellfun(@(part) reshape(part, 1, []), varargin, 'UniformOutput', false);
  value = vertcat(rows{:});
  if ~isvector(varargin{1}), value = reshape(value, [nargin, size(varargin{1})]); end
end

% routine mms_look_up
function value = mms_look_up(v, edges, centres, scales, powers, direct)
  % The polynomial of each point's panel, by Horner's rule. Where that is NaN, direct(v).
  k = max(sum(v(:) >= edges, 2)', 1);
  place = (v(:).' - centres(k)) .* scales(k);
  value = 0;
  for j = size(powers, 1):-1:1, value = value .* place + powers(j, k); end
  value = reshape(value, size(v));
  missing = isnan(value);
  if any(missing(:)), value(missing) = direct(v(missing)); end
end

% routine mms_hyper
function value = mms_hyper(upper, lower, z)
  % pFq(upper; lower; z) by its series.
  term = ones(size(z));
  value = term;
  magnitude = term;
  for k = 0:4999
    term = term .* z / (k + 1);
    for a = upper, term = term .* (a{1} + k); end
    for b = lower, term = term ./ (b{1} + k); end
    value = value + term;
    magnitude = magnitude + abs(term);
    if all(abs(term(:)) <= 1e-18 * magnitude(:)), break; end
  end
  value(abs(term) > 1e-18 * magnitude | magnitude > 1e4 * max(1, abs(value))) = NaN;
end

% routine mms_integral
function value = mms_integral(g, given, mu, len, breaks)
  % The fractional integral of order mu of g(s, given{:}) over [0, len], by the tanh-sinh rule
  % between the break points. Subtracting g(len) removes the kernel's singularity.
  for other = [given, breaks, {mu}], len = len + zeros(size(other{1})); end
  edges = [0 * len(:), len(:)];
  for c = breaks, edges(:, end + 1) = reshape(min(max(c{1}, 0), len), [], 1); end
  edges = sort(edges, 2);
  at_end = g(len, given{:});
  flat = at_end .* len .^ mu ./ gamma(mu + 1);
  total = 0;
  scale = abs(flat);
  for level = 3:10
    step = 2 ^ -level;
    added = 0;
    magnitude = 0;
    for v = (step - 4.25):step * (1 + (level > 3)):(3.25 - step)
      left = 1 / (1 + exp(-pi * sinh(v)));
      right = 1 / (1 + exp(pi * sinh(v)));
      weight = step * pi * cosh(v) * left * right * mu ./ gamma(mu + 1);
      for piece = 1:size(edges, 2) - 1
        low = reshape(edges(:, piece), size(len));
        high = reshape(edges(:, piece + 1), size(len));
        width = high - low;
        kernel = (len - high + width * right) .^ (mu - 1);
        term = width .* weight .* kernel .* (g(low + width * left, given{:}) - at_end);
        term(width <= 0) = 0;
        added = added + term;
        magnitude = magnitude + abs(term);
      end
    end
    change = added - total / 2;
    total = added + total / 2;
    scale = max(scale, magnitude);
    unsettled = abs(change) > 1e-12 * scale + 1e-300;
    if level > 3 && ~any(unsettled(:)), break; end
  end
  value = flat + total;
  value(unsettled) = NaN;
  value(len <= 0) = 0;
end
