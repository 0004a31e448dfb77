// The L1 scheme for caputo(p, alpha) = 2*q + f and caputo(q, alpha) = -3*p + f.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

// From {problem.c}. Each function takes its coordinates, the parameters, and room for its values.
extern const double default_alpha, domain_t_min, domain_t_max;
void forcing(double t, double alpha, double value[2]), initial(double alpha, double value[2]);

int main(int argc, char **argv)
{
    if (argc != 3) return fputs("usage: solver STEPS OUT\n", stderr), 2;
    const int steps = atoi(argv[1]);
    const double alpha = default_alpha, tau = (domain_t_max - domain_t_min) / steps;
    double(*u)[2] = malloc((steps + 1) * sizeof *u), *b = malloc(steps * sizeof *b), known[2];
    FILE *out = fopen(argv[2], "w");
    if (!u || !b || !out) return perror("solver"), 1;

    for (int k = 0; k < steps; k++)
        b[k] = (pow(k + 1, 1 - alpha) - pow(k, 1 - alpha)) / (tgamma(2 - alpha) * pow(tau, alpha));
    initial(alpha, u[0]);
    for (int n = 1; n <= steps; n++) {
        forcing(domain_t_min + n * tau, alpha, known);
        for (int j = 0; j < 2; j++) {
            known[j] += b[0] * u[n - 1][j];
            for (int k = 1; k < n; k++) known[j] -= b[k] * (u[n - k][j] - u[n - k - 1][j]);
        }
        u[n][0] = (b[0] * known[0] + 2 * known[1]) / (b[0] * b[0] + 6);
        u[n][1] = (b[0] * known[1] - 3 * known[0]) / (b[0] * b[0] + 6);
    }
    for (int n = 0; n <= steps; n++) fprintf(out, "%.17g %.17g\n", u[n][0], u[n][1]);
    return fclose(out);
}
