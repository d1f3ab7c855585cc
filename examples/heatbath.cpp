// A Wilson heatbath for SU(3) in two dimensions, which one generated header turns into one for F + (2).
//
//     hsgen derive --N 3 --beta F=4 --beta "(2)=1.5" --lattice 16x16 --language c --name mixed --out .
//     c++ -std=c++17 -O2 -I. examples/heatbath.cpp -o heatbath && ./heatbath
//
// The plaquette U has the weight exp Re tr(dag(f)*U). Only the choice of f tells the two actions apart.

#include <array>
#include <complex>
#include <cstdio>
#include <random>
#include <vector>

#include "mixed.h"

using Real = double;  // or float
using Complex = std::complex<Real>;
constexpr int N = MIXED_N, L = 16, SITES = L * L;
using Matrix = std::array<Complex, N * N>;  // row by row

std::mt19937_64 engine(1);
Real uniform() { return 1 - std::uniform_real_distribution<Real>()(engine); }

Matrix diagonal(Real x) {
    Matrix a{};
    for (int i = 0; i < N; i++) a[i * N + i] = x;
    return a;
}

Matrix wilson_factor(const Matrix &) { return diagonal(Real(4) / N); }

Matrix mixed_action_factor(const Matrix &u) {
    static std::normal_distribution<Real> normal;
    std::array<Real, MIXED_GAUSSIANS> gaussians;
    for (Real &x : gaussians) x = normal(engine);
    Matrix f;
    mixed_factor(u.data(), gaussians.data(), f.data());
    return f;
}

// All that follows is an ordinary heatbath.

Matrix operator*(const Matrix &a, const Matrix &b) {
    Matrix c{};
    for (int ij = 0; ij < N * N; ij++)
        for (int k = 0; k < N; k++) c[ij] += a[ij / N * N + k] * b[k * N + ij % N];
    return c;
}

Matrix dag(const Matrix &a) {
    Matrix b;
    for (int ij = 0; ij < N * N; ij++) b[ij] = std::conj(a[ij % N * N + ij / N]);
    return b;
}

// Cabibbo and Marinari's method for the weight exp Re tr(link*staple), with Creutz's draw in each SU(2).
void heatbath(Matrix &link, const Matrix &staple) {
    for (int j = 1; j < N; j++)
        for (int i = 0; i < j; i++) {
            const int ii = i * N + i, ij = i * N + j, ji = j * N + i, jj = j * N + j;
            const Matrix w = link * staple;
            const Complex a = w[ii] + std::conj(w[jj]), b = w[ij] - std::conj(w[ji]);
            const Real size = std::sqrt(std::norm(a) + std::norm(b));
            Real x;
            do x = 1 + std::log1p((1 - uniform()) * std::expm1(-2 * size)) / size;
            while (std::pow(uniform(), 2) > 1 - x * x);
            const Real r = std::sqrt(1 - x * x), z = 2 * uniform() - 1, angle = 2 * std::acos(Real(-1)) * uniform();
            const Complex p(x, r * z), q = std::polar(r * std::sqrt(1 - z * z), angle);
            Matrix turn = diagonal(1);
            turn[jj] = std::conj(turn[ii] = (p * std::conj(a) + q * std::conj(b)) / size);
            turn[ji] = -std::conj(turn[ij] = (q * a - p * b) / size);
            link = turn * link;
        }
}

// Prints the mean of Re tr(U)/N. A long run would also reunitarise its links.
void simulate(const char *action, Matrix (&factor_of)(const Matrix &)) {
    const int bins = 40, sweeps = 50;
    std::vector<Matrix> X(SITES, diagonal(1)), Y = X, F = X;  // the links in x and y, and each plaquette's dag(f)
    auto right = [](int s, int step = 1) { return s / L * L + (s + L + step) % L; };
    auto up = [](int s, int step = 1) { return (s + SITES + step * L) % SITES; };
    double sum = 0, squares = 0;
    for (int bin = -2; bin < bins; bin++) {  // the first two thermalise
        double mean = 0;
        for (int sweep = 0; sweep < sweeps; sweep++) {
            for (int s = 0; s < SITES; s++) {
                const Matrix u = X[s] * Y[right(s)] * dag(Y[s] * X[up(s)]);
                F[s] = dag(factor_of(u));
                for (int i = 0; i < N; i++) mean += u[i * N + i].real() / double(N * SITES * sweeps);
            }
            auto update = [](Matrix &link, Matrix staple, const Matrix &other) {
                for (int ij = 0; ij < N * N; ij++) staple[ij] += other[ij];
                heatbath(link, staple);
            };
            for (int s = 0; s < SITES; s++) {
                const int below = up(s, -1), left = right(s, -1);
                update(X[s], Y[right(s)] * dag(Y[s] * X[up(s)]) * F[s],
                       dag(F[below] * X[below] * Y[right(below)]) * Y[below]);
                update(Y[s], X[up(s)] * dag(F[s] * X[s] * Y[right(s)]),
                       dag(Y[left] * X[up(left)]) * F[left] * X[left]);
            }
        }
        if (bin >= 0) sum += mean / bins, squares += mean * mean / bins;
    }
    std::printf("%s: plaquette = %.5f +- %.5f\n", action, sum, std::sqrt((squares - sum * sum) / (bins - 1)));
}

int main() {
    simulate("Wilson", wilson_factor);
    simulate("mixed", mixed_action_factor);
}
