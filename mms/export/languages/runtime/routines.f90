! The routines that exported Fortran carries; see routines.py.

! routine mms_step
pure function mms_step(w) result(value)
  real(dp), intent(in) :: w
  real(dp) :: value
  value = merge(1d0, merge(0d0, 0.5d0, w < 0), w > 0)
end function mms_step

! routine mms_mittag_leffler
! The real (0) or imaginary (1) part of E_{a,b}(x + iy): its series near 0, else the inverse
! Laplace transform of s^(a-b) / (s^a - z) along a parabola, with the poles taken out and their
! residues added exactly.
pure function mms_mittag_leffler(a, b, x, y, part) result(value)
  real(dp), intent(in) :: a, b, x, y, part
  real(dp) :: value, radius, mu, shift, angle, argument
  complex(dp) :: poles(int(a) + 2), residues(int(a) + 2), total, w, s, z
  integer :: k, n
  z = cmplx(x, y, dp)
  radius = abs(z)**(1 / a)
  total = 0
  if (radius <= max(1d0, b)) then
    do k = int((2 * max(1d0, abs(b)) + 22) / a), 0, -1
      argument = a * k + b
      total = total * z
      if (argument > 0 .or. modulo(argument, 1d0) > 0) total = total + 1 / gamma(argument)
    end do
  else
    mu = max(2d0, b)
    shift = 0
    n = 0
    do k = -int(a) - 1, int(a) + 1
      angle = (atan2(y, x) + 2 * pi * k) / a
      if (abs(angle) >= pi) cycle
      n = n + 1
      poles(n) = radius * exp(cmplx(0, angle, dp))
      residues(n) = radius**(1 - b) * exp(cmplx(0, angle * (1 - b), dp)) / a
      total = total + residues(n) * exp(poles(n))
      ! The nodes pass either side of the last pole.
      shift = modulo(aimag(sqrt(poles(n) / mu)), 0.1d0) + 0.05d0
    end do
    do k = -52, 51
      w = cmplx(1, 0.1d0 * k + shift, dp)
      s = mu * w * w
      total = total + 0.1d0 * mu / pi * exp(s) * w &
          * (s**(a - b) / (s**a - z) - sum(residues(:n) / (s - poles(:n))))
    end do
  end if
  value = merge(aimag(total), real(total), part > 0)
end function mms_mittag_leffler

! routine mms_hyper
! pFq(upper; lower; z) by its series.
pure function mms_hyper(upper, lower, z) result(value)
  real(dp), intent(in) :: upper(:), lower(:), z
  real(dp) :: value, term, magnitude
  integer :: k
  term = 1
  value = 1
  magnitude = 1
  do k = 0, 4999
    term = term * z / (k + 1) * product(upper + k) / product(lower + k)
    value = value + term
    magnitude = magnitude + abs(term)
    if (abs(term) <= 1d-18 * magnitude) exit
  end do
  if (k > 4999 .or. magnitude > 1d4 * max(1d0, abs(value))) value = ieee_value(0d0, ieee_quiet_nan)
end function mms_hyper

! routine mms_integral
! The fractional integral of order mu of g(s, given) over [0, length], by the tanh-sinh rule
! between the break points. Subtracting g(length) removes the kernel's singularity.
pure recursive function mms_integral(g, given, mu, length, breaks) result(value)
  interface
    pure function g(s, given)
      import :: dp
      real(dp), intent(in) :: s, given(:)
      real(dp) :: g
    end function g
  end interface
  real(dp), intent(in) :: given(:), mu, length, breaks(:)
  real(dp) :: value, at_end, flat, total, scale, step, added, magnitude, change
  real(dp) :: low, high, v, left, right, weight, term
  integer :: level, k
  value = 0
  if (length <= 0) return
  at_end = g(length, given)
  flat = at_end * length**mu / gamma(mu + 1)
  total = 0
  scale = abs(flat)
  do level = 3, 10
    step = 2d0**(-level)
    added = 0
    magnitude = 0
    low = 0
    do while (low < length)
      high = min(length, minval(breaks, breaks > low))
      do k = 1 - nint(4.25d0 / step), nint(3.25d0 / step) - 1, merge(1, 2, level == 3)
        v = k * step
        left = 1 / (1 + exp(-pi * sinh(v)))
        right = 1 / (1 + exp(pi * sinh(v)))
        weight = step * pi * cosh(v) * left * right * mu / gamma(mu + 1)
        term = (high - low) * weight * (length - high + (high - low) * right)**(mu - 1) &
            * (g(low + (high - low) * left, given) - at_end)
        added = added + term
        magnitude = magnitude + abs(term)
      end do
      low = high
    end do
    change = added - total / 2
    total = added + total / 2
    scale = max(scale, magnitude)
    value = flat + total
    if (level > 3 .and. abs(change) <= 1d-12 * scale + 1d-300) return
  end do
  value = ieee_value(0d0, ieee_quiet_nan)
end function mms_integral
