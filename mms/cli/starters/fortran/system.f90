! The L1 scheme for caputo(p, alpha) = 2*q + f and caputo(q, alpha) = -3*p + f.
program solver
  use problem  ! from {problem.f90}. Each function takes its coordinates, and then the parameters.
  implicit none
  real(8), parameter :: alpha = default_alpha
  real(8), allocatable :: u(:, :), b(:)
  real(8) :: tau, known(2)
  integer :: steps, n, out
  character(4096) :: word

  call get_command_argument(1, word)
  read (word, *) steps
  tau = (domain_t_max - domain_t_min) / steps
  b = [(n**(1 - alpha) - (n - 1)**(1 - alpha), n = 1, steps)] / (gamma(2 - alpha) * tau**alpha)
  allocate (u(2, 0:steps))
  u(:, 0) = initial(alpha)
  do n = 1, steps
    known = forcing(domain_t_min + n * tau, alpha) + b(1) * u(:, n - 1)
    known = known - matmul(u(:, 1:n - 1) - u(:, 0:n - 2), b(n:2:-1))
    u(:, n) = [b(1) * known(1) + 2 * known(2), b(1) * known(2) - 3 * known(1)] / (b(1)**2 + 6)
  end do

  call get_command_argument(2, word)
  open (newunit=out, file=word)
  write (out, '(2es25.16e3)') u
end program solver
