// The L1 scheme with central differences for caputo(u, alpha) = u_xx + f.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

// From {problem.c}. Each function takes its coordinates, and then the parameters.
extern const double default_alpha, domain_x_min, domain_x_max, domain_t_min, domain_t_max;
double forcing(double x, double t, double alpha), initial(double x, double alpha);
double boundary_x_min(double t, double alpha), boundary_x_max(double t, double alpha);

int main(int argc, char **argv)
{
    if (argc != 4) return fputs("usage: solver CELLS STEPS OUT\n", stderr), 2;
    const int cells = atoi(argv[1]), steps = atoi(argv[2]);
    const double alpha = default_alpha, h = (domain_x_max - domain_x_min) / cells;
    const double tau = (domain_t_max - domain_t_min) / steps, side = -1 / (h * h);
    double(*u)[cells + 1] = malloc((steps + 1) * sizeof *u);
    double *b = malloc(steps * sizeof *b), *upper = calloc(cells, sizeof *upper);
    FILE *out = fopen(argv[3], "w");
    if (!u || !b || !upper || !out) return perror("solver"), 1;

    for (int k = 0; k < steps; k++)
        b[k] = (pow(k + 1, 1 - alpha) - pow(k, 1 - alpha)) / (tgamma(2 - alpha) * pow(tau, alpha));
    for (int i = 0; i <= cells; i++) u[0][i] = initial(domain_x_min + i * h, alpha);

    for (int n = 1; n <= steps; n++) {
        const double t = domain_t_min + n * tau;
        u[n][0] = boundary_x_min(t, alpha);
        u[n][cells] = boundary_x_max(t, alpha);
        for (int i = 1; i < cells; i++) {  // the forward sweep of Thomas's algorithm
            double known = forcing(domain_x_min + i * h, t, alpha) + b[0] * u[n - 1][i];
            for (int k = 1; k < n; k++) known -= b[k] * (u[n - k][i] - u[n - k - 1][i]);
            const double pivot = b[0] - 2 * side - side * upper[i - 1];
            upper[i] = side / pivot;
            u[n][i] = (known - side * u[n][i - 1]) / pivot;
        }
        for (int i = cells - 1; i > 0; i--) u[n][i] -= upper[i] * u[n][i + 1];
    }

    for (int n = 0; n <= steps; n++)
        for (int i = 0; i <= cells; i++) fprintf(out, "%.17g%c", u[n][i], i < cells ? ' ' : '\n');
    return fclose(out);
}
