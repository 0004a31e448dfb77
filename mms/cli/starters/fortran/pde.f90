! The L1 scheme with central differences for caputo(u, alpha) = u_xx + f.
program solver
  use problem  ! from {problem.f90}. Each function takes its coordinates, and then the parameters.
  implicit none
  real(8), parameter :: alpha = default_alpha
  real(8), allocatable :: u(:, :), b(:), x(:), known(:), upper(:)
  real(8) :: tau, t, side, pivot
  integer :: cells, steps, i, n, out
  character(4096) :: word

  call get_command_argument(1, word)
  read (word, *) cells
  call get_command_argument(2, word)
  read (word, *) steps
  allocate (u(0:cells, 0:steps), x(0:cells), known(0:cells), upper(0:cells), source=0d0)
  x(:) = domain_x_min + [(i, i = 0, cells)] * (domain_x_max - domain_x_min) / cells
  tau = (domain_t_max - domain_t_min) / steps
  side = -1 / (x(1) - x(0))**2
  b = [(n**(1 - alpha) - (n - 1)**(1 - alpha), n = 1, steps)] / (gamma(2 - alpha) * tau**alpha)
  u(:, 0) = initial(x, alpha)
  do n = 1, steps
    t = domain_t_min + n * tau
    known(:) = forcing(x, t, alpha) + b(1) * u(:, n - 1)
    do i = 1, n - 1
      known(:) = known - b(n - i + 1) * (u(:, i) - u(:, i - 1))
    end do
    u(0, n) = boundary_x_min(t, alpha)
    u(cells, n) = boundary_x_max(t, alpha)
    do i = 1, cells - 1  ! the forward sweep of Thomas's algorithm
      pivot = b(1) - 2 * side - side * upper(i - 1)
      upper(i) = side / pivot
      u(i, n) = (known(i) - side * u(i - 1, n)) / pivot
    end do
    do i = cells - 1, 1, -1
      u(i, n) = u(i, n) - upper(i) * u(i + 1, n)
    end do
  end do

  call get_command_argument(3, word)
  open (newunit=out, file=word)
  do n = 0, steps
    write (out, '(*(es25.16e3))') u(:, n)
  end do
end program solver
