// build: -l:libmpi.so.40
// Rank N wastes N + 1 rounds, and rank 0 prints how many there were in all.
#define RANKS
#include "waste.c"
#include <stdio.h>

// Open MPI's headers come in a package that needs a Fortran compiler, so the little that is used is declared here.
extern char ompi_mpi_comm_world, ompi_mpi_int, ompi_mpi_op_sum;
int MPI_Init(int *count, char ***arguments);
int MPI_Comm_rank(void *group, int *rank);
int MPI_Allreduce(const void *own, void *result, int count, void *type, void *operation, void *group);
int MPI_Finalize(void);

int main(int count, char **arguments)
{
    int rank, all;
    MPI_Init(&count, &arguments);
    MPI_Comm_rank(&ompi_mpi_comm_world, &rank);
    int rounds = rank + 1, status = work(rounds);
    MPI_Allreduce(&rounds, &all, 1, &ompi_mpi_int, &ompi_mpi_op_sum, &ompi_mpi_comm_world);
    if (rank == 0)
        printf("%d rounds\n", all);
    return MPI_Finalize() | status;
}
