// The routines that exported C carries; see routines.py.

// routine mms_step
static double mms_step(double w)
{
    return w > 0 ? 1 : w < 0 ? 0 : 0.5;
}

// routine mms_mittag_leffler
// The real (0) or imaginary (1) part of E_{a,b}(x + iy): its series near 0, else the inverse
// Laplace transform of s^(a-b) / (s^a - z) along a parabola, with the poles taken out and their
// residues added exactly.
static double mms_mittag_leffler(double a, double b, double x, double y, int part)
{
    const double radius = pow(hypot(x, y), 1 / a), mu = fmax(2, b);
    double shift = 0;
    double complex z = x + I * y, poles[32], residues[32], value = 0;
    int count = 0;
    if (radius <= fmax(1, b)) {
        for (int k = (int)((2 * fmax(1, fabs(b)) + 22) / a); k >= 0; k--) {
            const double w = a * k + b;
            value = value * z + (w <= 0 && w - floor(w) <= 0 ? 0 : 1 / tgamma(w));
        }
        return part ? cimag(value) : creal(value);
    }
    if (a > 31) return NAN;
    for (int k = -(int)a - 1; k <= a + 1; k++) {
        const double angle = (atan2(y, x) + 2 * MMS_PI * k) / a;
        if (fabs(angle) >= MMS_PI) continue;
        poles[count] = radius * cexp(I * angle);
        residues[count] = pow(radius, 1 - b) * cexp(I * angle * (1 - b)) / a;
        value += residues[count] * cexp(poles[count]);
        // The nodes pass either side of the last pole.
        shift = fmod(cimag(csqrt(poles[count++] / mu)), 0.1) + 0.05;
    }
    for (int k = -52; k < 52; k++) {
        const double complex w = 1 + I * (0.1 * k + shift), s = mu * w * w;
        double complex smooth = cpow(s, a - b) / (cpow(s, a) - z);
        for (int j = 0; j < count; j++) smooth -= residues[j] / (s - poles[j]);
        value += cexp(s) * smooth * w * 0.1 * mu / MMS_PI;
    }
    return part ? cimag(value) : creal(value);
}

// routine mms_hyper
// pFq(upper; lower; z) by its series.
static double mms_hyper(int p, const double *upper, int q, const double *lower, double z)
{
    double term = 1, value = 1, size = 1;
    for (int k = 0; k < 5000; k++) {
        term *= z / (k + 1);
        for (int j = 0; j < p; j++) term *= upper[j] + k;
        for (int j = 0; j < q; j++) term /= lower[j] + k;
        value += term;
        size += fabs(term);
        if (fabs(term) <= 1e-18 * size) return size <= 1e4 * fmax(1, fabs(value)) ? value : NAN;
    }
    return NAN;
}

// routine mms_integral
// The fractional integral of order mu of g(s, given) over [0, length], by the tanh-sinh rule
// between the break points. Subtracting g(length) removes the kernel's singularity.
static double mms_integral(double (*g)(double, const double *), const double *given, double mu,
                           double length, int count, const double *breaks)
{
    if (length <= 0) return 0;
    const double at_end = g(length, given), flat = at_end * pow(length, mu) / tgamma(mu + 1);
    double total = 0, size = fabs(flat);
    for (int level = 3; level <= 10; level++) {
        const double step = ldexp(1, -level);
        double added = 0, magnitude = 0;
        for (double low = 0, high; low < length; low = high) {
            high = length;
            for (int j = 0; j < count; j++)
                if (breaks[j] > low && breaks[j] < high) high = breaks[j];
            for (double v = step - 4.25; v < 3.25; v += level == 3 ? step : 2 * step) {
                const double left = 1 / (1 + exp(-MMS_PI * sinh(v)));
                const double right = 1 / (1 + exp(MMS_PI * sinh(v))), width = high - low;
                const double weight = step * MMS_PI * cosh(v) * left * right * mu / tgamma(mu + 1);
                const double kernel = pow(length - high + width * right, mu - 1);
                const double term = width * weight * kernel * (g(low + width * left, given) - at_end);
                added += term;
                magnitude += fabs(term);
            }
        }
        const double change = added - total / 2;
        total = added + total / 2;
        size = fmax(size, magnitude);
        if (level > 3 && fabs(change) <= 1e-12 * size + 1e-300) return flat + total;
    }
    return NAN;
}
