/* A solver in another language: hill climbing by random swaps.
 *
 *   climber INSTANCE K SEED CPU_SECONDS SWAPS
 *
 * Prints each solution that beats the last, as k column numbers from 1. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static int rows, columns, *times_covered;
static char *covers; /* by column, then by row */

static int number(FILE *file) {
    int value;
    if (!file || fscanf(file, "%d", &value) != 1) {
        fputs("the instance is not in the scp format\n", stderr);
        exit(1);
    }
    return value;
}

/* Adds a column (change 1) or removes it (change -1), and returns how the coverage changes. */
static int apply(int column, int change) {
    int difference = 0;
    for (int row = 0; row < rows; row++) {
        difference -= times_covered[row] > 0;
        times_covered[row] += change * covers[(size_t)column * rows + row];
        difference += times_covered[row] > 0;
    }
    return difference;
}

static void swap(int *order, int one, int other) {
    int column = order[one];
    order[one] = order[other];
    order[other] = column;
}

static void print(const int *order, int k) {
    for (int i = 0; i < k; i++) printf("%d%c", order[i] + 1, i + 1 < k ? ' ' : '\n');
    fflush(stdout); /* a line counts from when it arrives */
}

int main(int argc, char **argv) {
    if (argc != 6) {
        fputs("usage: climber INSTANCE K SEED CPU_SECONDS SWAPS\n", stderr);
        return 2;
    }
    FILE *file = fopen(argv[1], "r");
    int k = atoi(argv[2]);
    double seconds = atof(argv[4]);
    srand(atoi(argv[3]));
    rows = number(file);
    columns = number(file);
    covers = calloc(columns, rows);
    times_covered = calloc(rows, sizeof(int));
    for (int column = 0; column < columns; column++) number(file); /* the costs */
    for (int row = 0; row < rows; row++)
        for (int left = number(file); left > 0; left--) covers[(size_t)(number(file) - 1) * rows + row] = 1;

    int *order = malloc(columns * sizeof(int)); /* the first k are chosen */
    for (int column = 0; column < columns; column++) order[column] = column;
    for (int i = 0; i < k; i++) {
        swap(order, i, i + rand() % (columns - i));
        apply(order[i], 1);
    }
    print(order, k);
    for (long left = k < columns ? atol(argv[5]) : 0; left > 0; left--) {
        if (left % 256 == 0 && clock() >= seconds * CLOCKS_PER_SEC) break;
        int out = rand() % k, in = k + rand() % (columns - k);
        int gain = apply(order[out], -1);
        gain += apply(order[in], 1);
        if (gain < 0) {
            apply(order[in], -1);
            apply(order[out], 1);
            continue;
        }
        swap(order, out, in);
        if (gain > 0) print(order, k);
    }
    return 0;
}
