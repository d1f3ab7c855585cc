/* SU(3) with the action F + (2) in two dimensions: an ordinary heatbath, and one generated header.

       hsgen derive --N 3 --beta F=4 --beta "(2)=1.5" --lattice 16x16 --language c --name mixed --out .
       cc -std=c99 -O2 -I. examples/heatbath.c -lm -o heatbath && ./heatbath

   A code for the Wilson action needs two changes. Before each sweep, draw a factor f for every plaquette U.
   Then put dag(f) into the staples in place of beta/N, since the plaquette's weight is exp Re tr(dag(f)*U). */

#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "mixed.h"

enum { N = MIXED_N, L = 16, SITES = L * L, THERMALISE = 100, BINS = 40, SWEEPS_IN_BIN = 50 };
typedef struct { double complex e[N * N]; } matrix; /* row by row */
static matrix links[SITES][2], factors[SITES], one;
static const double PI = 3.14159265358979323846;

static double uniform(void) { return (rand() + 0.5) / (RAND_MAX + 1.0); } /* real work needs a better one */
static double gaussian(void) { return sqrt(-2 * log(uniform())) * cos(2 * PI * uniform()); }
static int moved(int site, int x, int y) { return (site % L + x + L) % L + L * ((site / L + y + L) % L); }

static matrix times(matrix a, matrix b) {
    matrix c = {{0}};
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++)
            for (int k = 0; k < N; k++) c.e[i * N + j] += a.e[i * N + k] * b.e[k * N + j];
    return c;
}

static matrix dag(matrix a) {
    matrix b;
    for (int i = 0; i < N * N; i++) b.e[i] = conj(a.e[i % N * N + i / N]);
    return b;
}

/* The product of the sides first to last - 1 of the plaquette at a site. Sides 2 and 3 run backwards. */
static matrix sides(int site, int first, int last) {
    matrix product = one;
    for (int k = first; k < last; k++) {
        matrix link = links[moved(site, k == 1, k == 2)][k % 2];
        product = times(product, k < 2 ? link : dag(link));
    }
    return product;
}

/* The V for which that plaquette adds Re tr(link*V), where the link is its side k. */
static matrix staple(int site, int k) {
    matrix rest = times(times(sides(site, k + 1, 4), dag(factors[site])), sides(site, 0, k));
    return k < 2 ? rest : dag(rest);
}

/* Cabibbo and Marinari's heatbath for the weight exp Re tr(link*v), with Creutz's draw in each SU(2). */
static void heatbath(matrix *link, matrix v) {
    for (int i = 0; i < N; i++)
        for (int j = i + 1; j < N; j++) {
            matrix w = times(*link, v), turn = one;
            double complex a = w.e[i * N + i] + conj(w.e[j * N + j]), b = w.e[i * N + j] - conj(w.e[j * N + i]);
            double size = hypot(cabs(a), cabs(b)), x;
            do x = 1 + log1p(uniform() * expm1(-2 * size)) / size;
            while (uniform() > sqrt(1 - x * x));
            double r = sqrt(1 - x * x), z = 2 * uniform() - 1;
            double complex p = x + I * r * z, q = r * sqrt(1 - z * z) * cexp(2 * PI * I * uniform());
            turn.e[i * N + i] = (p * conj(a) + q * conj(b)) / size;
            turn.e[i * N + j] = (q * a - p * b) / size;
            turn.e[j * N + i] = -conj(turn.e[i * N + j]);
            turn.e[j * N + j] = conj(turn.e[i * N + i]);
            *link = times(turn, *link);
        }
}

/* One update. Returns the mean of Re tr(U)/N before it. A long run would also reunitarise its links. */
static double update(void) {
    double plaquette = 0, gaussians[MIXED_GAUSSIANS];
    for (int site = 0; site < SITES; site++) {
        matrix u = sides(site, 0, 4);
        for (int k = 0; k < MIXED_GAUSSIANS; k++) gaussians[k] = gaussian();
        mixed_factor(u.e, gaussians, factors[site].e);
        for (int i = 0; i < N; i++) plaquette += creal(u.e[i * N + i]) / (N * SITES);
    }
    for (int site = 0; site < SITES; site++)
        for (int mu = 0; mu < 2; mu++) {
            matrix v = staple(site, mu ? 3 : 0), w = staple(moved(site, -mu, mu - 1), mu ? 1 : 2);
            for (int i = 0; i < N * N; i++) v.e[i] += w.e[i];
            heatbath(&links[site][mu], v);
        }
    return plaquette;
}

int main(void) {
    double sum = 0, squares = 0;
    for (int i = 0; i < N; i++) one.e[i * N + i] = 1;
    for (int site = 0; site < SITES; site++) links[site][0] = links[site][1] = one;
    for (int sweep = 0; sweep < THERMALISE; sweep++) update();
    for (int bin = 0; bin < BINS; bin++) {
        double mean = 0;
        for (int sweep = 0; sweep < SWEEPS_IN_BIN; sweep++) mean += update() / SWEEPS_IN_BIN;
        sum += mean / BINS, squares += mean * mean / BINS;
    }
    printf("plaquette = %.5f +- %.5f\n", sum, sqrt((squares - sum * sum) / (BINS - 1)));
    return 0;
}
