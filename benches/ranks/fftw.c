/* The same product of complex floats by FFTW-MPI, whose transforms of one dimension take no real terms. It gets every
 * advantage: a measured plan, values left in its own order, and operands that are already padded and in its layout.
 * Built with -DSINGLE it works in f32.
 */
#include <complex.h>
#include <fftw3-mpi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef SINGLE
#define FFTW(name) fftwf_##name
#define NAME "complex f32"
#else
#define FFTW(name) fftw_##name
#define NAME "complex f64"
#endif

enum { LOG_LEN = 22, RUNS = 5 };

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    FFTW(mpi_init)();
    const ptrdiff_t terms = 1L << LOG_LEN, points = 2 * terms;
    const unsigned forward_flags = FFTW_MEASURE | FFTW_MPI_SCRAMBLED_OUT;
    ptrdiff_t own, first, own_values, first_value;
    ptrdiff_t room = FFTW(mpi_local_size_1d)(points, MPI_COMM_WORLD, FFTW_FORWARD, forward_flags, &own, &first,
                                             &own_values, &first_value);
    FFTW(complex) *a = FFTW(alloc_complex)(room), *b = FFTW(alloc_complex)(room);
    FFTW(plan) forward = FFTW(mpi_plan_dft_1d)(points, a, a, MPI_COMM_WORLD, FFTW_FORWARD, forward_flags);
    FFTW(plan) backward =
        FFTW(mpi_plan_dft_1d)(points, a, a, MPI_COMM_WORLD, FFTW_BACKWARD, FFTW_MEASURE | FFTW_MPI_SCRAMBLED_IN);

    double best = INFINITY;
    for (int run = 0; run < RUNS; run++) {
        for (ptrdiff_t k = 0; k < own; k++) a[k] = b[k] = first + k < terms ? 1 + I : 0;
        MPI_Barrier(MPI_COMM_WORLD);
        double start = MPI_Wtime();
        FFTW(mpi_execute_dft)(forward, a, a);
        FFTW(mpi_execute_dft)(forward, b, b);
        for (ptrdiff_t k = 0; k < own_values; k++) a[k] *= b[k] * (1.0f / points);
        FFTW(mpi_execute_dft)(backward, a, a);
        MPI_Barrier(MPI_COMM_WORLD);
        best = fmin(best, MPI_Wtime() - start);
    }

    for (ptrdiff_t k = 0; k < own; k++) {
        double expected = 2 * fmin(first + k + 1, points - 1 - first - k);
        if (cabs(a[k] - expected * I) > 1e-5 * terms) MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    }
    if (first == 0) printf("FFTW-MPI, %s, 2^%d terms: %.0f ms\n", NAME, LOG_LEN, 1000 * best);
    return MPI_Finalize();
}
