// The L1 scheme for caputo(y, alpha) = -2*y + f.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

// From {problem.c}. Each function takes its coordinates, and then the parameters.
extern const double default_alpha, domain_t_min, domain_t_max;
double forcing(double t, double alpha), initial(double alpha);

int main(int argc, char **argv)
{
    if (argc != 3) return fputs("usage: solver STEPS OUT\n", stderr), 2;
    const int steps = atoi(argv[1]);
    const double alpha = default_alpha, tau = (domain_t_max - domain_t_min) / steps;
    double *y = malloc((steps + 1) * sizeof *y), *b = malloc(steps * sizeof *b);
    FILE *out = fopen(argv[2], "w");
    if (!y || !b || !out) return perror("solver"), 1;

    for (int k = 0; k < steps; k++)
        b[k] = (pow(k + 1, 1 - alpha) - pow(k, 1 - alpha)) / (tgamma(2 - alpha) * pow(tau, alpha));
    y[0] = initial(alpha);
    for (int n = 1; n <= steps; n++) {
        double known = forcing(domain_t_min + n * tau, alpha) + b[0] * y[n - 1];
        for (int k = 1; k < n; k++) known -= b[k] * (y[n - k] - y[n - k - 1]);
        y[n] = known / (b[0] + 2);
    }
    for (int n = 0; n <= steps; n++) fprintf(out, "%.17g\n", y[n]);
    return fclose(out);
}
