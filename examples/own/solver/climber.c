/* A solver in another language: hill climbing by random swaps.
 *
 *   climber INSTANCE K SEED CPU_SECONDS SWAPS
 *
 * It prints its first solution and then each better one, as a line of k column numbers from 1. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define SWAPS_PER_CLOCK_CHECK 256

static int n_rows;
static int n_columns;
static char *covers;       /* covers[column * n_rows + row] is 1 if the column covers the row */
static int *times_covered; /* for each row, the number of chosen columns that cover it */

/* Returns the next integer in the file, or ends the program if there is none. */
static int read_integer(FILE *file) {
    int value;
    if (file == NULL || fscanf(file, "%d", &value) != 1) {
        fputs("the instance is not in the scp format\n", stderr);
        exit(1);
    }
    return value;
}

/* Reads a file in the scp format: the size, a cost for each column, and for each row the columns that cover it. */
static void read_instance(const char *path) {
    FILE *file = fopen(path, "r");
    n_rows = read_integer(file);
    n_columns = read_integer(file);
    covers = calloc(n_columns, n_rows);
    times_covered = calloc(n_rows, sizeof(int));
    for (int column = 0; column < n_columns; column++) {
        read_integer(file); /* the costs are not needed */
    }
    for (int row = 0; row < n_rows; row++) {
        int count = read_integer(file);
        for (int i = 0; i < count; i++) {
            size_t column = read_integer(file) - 1;
            covers[column * n_rows + row] = 1;
        }
    }
    fclose(file);
}

/* Adds a column to the solution (change 1) or removes it (change -1). Returns the change in the rows covered. */
static int update_coverage(int column, int change) {
    int gain = 0;
    for (int row = 0; row < n_rows; row++) {
        int was_covered = times_covered[row] > 0;
        times_covered[row] += change * covers[(size_t)column * n_rows + row];
        int is_covered = times_covered[row] > 0;
        gain += is_covered - was_covered;
    }
    return gain;
}

static void swap(int *columns, int i, int j) {
    int column = columns[i];
    columns[i] = columns[j];
    columns[j] = column;
}

static void print_solution(const int *columns, int k) {
    for (int i = 0; i < k; i++) {
        printf("%d%c", columns[i] + 1, i + 1 < k ? ' ' : '\n');
    }
    fflush(stdout); /* a solution counts from the moment that its line arrives */
}

int main(int argc, char **argv) {
    if (argc != 6) {
        fputs("usage: climber INSTANCE K SEED CPU_SECONDS SWAPS\n", stderr);
        return 2;
    }
    read_instance(argv[1]);
    int k = atoi(argv[2]);
    srand(atoi(argv[3]));
    double time_limit = atof(argv[4]);
    long swaps = atol(argv[5]);

    /* This array holds every column once, and its first k are the solution. Start with k random columns. */
    int *columns = malloc(n_columns * sizeof(int));
    for (int column = 0; column < n_columns; column++) {
        columns[column] = column;
    }
    for (int i = 0; i < k; i++) {
        swap(columns, i, i + rand() % (n_columns - i));
        update_coverage(columns[i], 1);
    }
    print_solution(columns, k);
    if (k == n_columns) {
        return 0; /* there is no other column to swap in */
    }

    /* Swap a random chosen column for a random other one, and undo the swap if fewer rows are covered. */
    for (long swaps_left = swaps; swaps_left > 0; swaps_left--) {
        if (swaps_left % SWAPS_PER_CLOCK_CHECK == 0 && clock() >= time_limit * CLOCKS_PER_SEC) {
            break;
        }
        int leaving = rand() % k;
        int entering = k + rand() % (n_columns - k);
        int gain = update_coverage(columns[leaving], -1);
        gain += update_coverage(columns[entering], 1);
        if (gain < 0) {
            update_coverage(columns[entering], -1);
            update_coverage(columns[leaving], 1);
            continue;
        }
        swap(columns, leaving, entering);
        if (gain > 0) {
            print_solution(columns, k);
        }
    }
    return 0;
}
