/* Stands between a rank and MPI, by MPI's own profiling interface. It counts what the rank sends, and can do it harm.
 *
 * HARM="RANK EXCHANGE WHAT BIT" acts as that rank starts that exchange, counted from 0. WHAT is `flip`, for that bit of
 * what it sends; `kill`; or `fill`, after which its files cannot grow.
 * If TALLY names a file, the rank adds a line to it as it ends: exchanges, bytes to other ranks, the largest exchange
 * in bytes, and peak resident KiB.
 */
#include <mpi.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

static long exchanges, sent, largest;

static void harm(int rank, unsigned char *bytes, long len) {
    const char *order = getenv("HARM");
    int victim;
    long exchange, bit;
    char what[8];
    if (!order || sscanf(order, "%d %ld %7s %ld", &victim, &exchange, what, &bit) != 4) return;
    if (victim != rank || exchange != exchanges) return;
    if (!strcmp(what, "kill")) raise(SIGKILL);
    if (!strcmp(what, "flip") && len > 0) bytes[bit / 8 % len] ^= 1 << bit % 8;
    if (!strcmp(what, "fill")) {
        struct rlimit full = {4096, 4096};
        signal(SIGXFSZ, SIG_IGN);
        setrlimit(RLIMIT_FSIZE, &full);
    }
}

int MPI_Ialltoallv(const void *out, const int out_counts[], const int out_starts[], MPI_Datatype out_type, void *in,
                   const int in_counts[], const int in_starts[], MPI_Datatype in_type, MPI_Comm ranks,
                   MPI_Request *request) {
    int own, count, size;
    long len = 0;
    PMPI_Comm_rank(ranks, &own);
    PMPI_Comm_size(ranks, &count);
    PMPI_Type_size(out_type, &size);
    for (int rank = 0; rank < count; rank++) len += (long)out_counts[rank] * size;
    harm(own, (unsigned char *)out, len);
    exchanges++;
    sent += len - (long)out_counts[own] * size;
    if (len > largest) largest = len;
    return PMPI_Ialltoallv(out, out_counts, out_starts, out_type, in, in_counts, in_starts, in_type, ranks, request);
}

int MPI_Finalize(void) {
    FILE *tally = getenv("TALLY") ? fopen(getenv("TALLY"), "a") : NULL;
    if (tally) {
        struct rusage usage;
        getrusage(RUSAGE_SELF, &usage);
        fprintf(tally, "%ld %ld %ld %ld\n", exchanges, sent, largest, usage.ru_maxrss);
        fclose(tally);
    }
    return PMPI_Finalize();
}
