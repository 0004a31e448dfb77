// Central differences for -u_xx + k*u = f.

#include <stdio.h>
#include <stdlib.h>

// From {problem.c}. Each function takes its coordinates, and then the parameters.
extern const double default_k, domain_x_min, domain_x_max;
double forcing(double x, double k), boundary_x_min(double k), boundary_x_max(double k);

int main(int argc, char **argv)
{
    if (argc != 3) return fputs("usage: solver CELLS OUT\n", stderr), 2;
    const int cells = atoi(argv[1]);
    const double k = default_k, h = (domain_x_max - domain_x_min) / cells, side = -1 / (h * h);
    double *u = malloc((cells + 1) * sizeof *u), *upper = calloc(cells, sizeof *upper);
    FILE *out = fopen(argv[2], "w");
    if (!u || !upper || !out) return perror("solver"), 1;

    u[0] = boundary_x_min(k);
    u[cells] = boundary_x_max(k);
    for (int i = 1; i < cells; i++) {  // the forward sweep of Thomas's algorithm
        const double pivot = k - 2 * side - side * upper[i - 1];
        upper[i] = side / pivot;
        u[i] = (forcing(domain_x_min + i * h, k) - side * u[i - 1]) / pivot;
    }
    for (int i = cells - 1; i > 0; i--) u[i] -= upper[i] * u[i + 1];
    for (int i = 0; i <= cells; i++) fprintf(out, "%.17g\n", u[i]);
    return fclose(out);
}
