function u = solver(problem, cells)
% Central differences for -u_xx + k*u = f.

x = linspace(problem.domain.x(1), problem.domain.x(2), cells + 1)';
h = x(2) - x(1);
bands = ones(cells + 1, 1) * [-1 / h^2, 2 / h^2 + problem.parameters.k, -1 / h^2];
matrix = spdiags(bands, -1:1, cells + 1, cells + 1);
matrix([1, end], :) = sparse([1, 2], [1, cells + 1], 1);
u = matrix \ [problem.boundary_x_min(); problem.forcing(x(2:end - 1)); problem.boundary_x_max()];
end
