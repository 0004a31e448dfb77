! Central differences for -u_xx + k*u = f.
program solver
  use problem  ! from {problem.f90}. Each function takes its coordinates, and then the parameters.
  implicit none
  real(8), parameter :: k = default_k
  real(8), allocatable :: u(:), upper(:)
  real(8) :: h, side, pivot
  integer :: cells, i, out
  character(4096) :: word

  call get_command_argument(1, word)
  read (word, *) cells
  h = (domain_x_max - domain_x_min) / cells
  side = -1 / h**2
  allocate (u(0:cells), upper(0:cells), source=0d0)
  u(0) = boundary_x_min(k)
  u(cells) = boundary_x_max(k)
  do i = 1, cells - 1  ! the forward sweep of Thomas's algorithm
    pivot = k - 2 * side - side * upper(i - 1)
    upper(i) = side / pivot
    u(i) = (forcing(domain_x_min + i * h, k) - side * u(i - 1)) / pivot
  end do
  do i = cells - 1, 1, -1
    u(i) = u(i) - upper(i) * u(i + 1)
  end do

  call get_command_argument(2, word)
  open (newunit=out, file=word)
  write (out, '(es25.16e3)') u
end program solver
