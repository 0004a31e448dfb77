% mms verify ode_riccati --solver with_fde12.m --method adams
% It needs a function with the arguments of Garrappa's fde12 beside it. His own takes one order for
% all the unknowns, so for a system pass it problem.orders(1).
function [t, u] = with_fde12(problem, steps)
  span = problem.domain.t;
  [t, u] = fde12(problem.orders, problem.rhs, span(1), span(2), problem.y0, diff(span) / steps);
end
