! The L1 scheme for caputo(y, alpha) = -2*y + f.
program solver
  use problem  ! from {problem.f90}. Each function takes its coordinates, and then the parameters.
  implicit none
  real(8), parameter :: alpha = default_alpha
  real(8), allocatable :: y(:), b(:)
  real(8) :: tau, history
  integer :: steps, n, out
  character(4096) :: word

  call get_command_argument(1, word)
  read (word, *) steps
  tau = (domain_t_max - domain_t_min) / steps
  b = [(n**(1 - alpha) - (n - 1)**(1 - alpha), n = 1, steps)] / (gamma(2 - alpha) * tau**alpha)
  allocate (y(0:steps))
  y(0) = initial(alpha)
  do n = 1, steps
    history = sum(b(n:2:-1) * (y(1:n - 1) - y(0:n - 2)))
    y(n) = (forcing(domain_t_min + n * tau, alpha) + b(1) * y(n - 1) - history) / (b(1) + 2)
  end do

  call get_command_argument(2, word)
  open (newunit=out, file=word)
  write (out, '(es25.16e3)') y
end program solver
