/* The paper's GA (docs/solvers.md) in plain C: bitset fitness, no other tuning.
 * It is the source of reference_data/ga_means.csv and the unit in which speed targets are set.
 *
 *   cc -O3 -march=native -o plain_ga plain_ga.c
 *   plain_ga FILE K ENCODING CROSSOVER REPAIR RUNS [POPULATION GENERATIONS]
 *
 * FILE is in OR-Library scp format. CROSSOVER is onepoint, twopoint, uniform, or several
 * joined by "_". Prints "objective cpu_seconds" for each run. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { ONE_POINT, TWO_POINT, UNIFORM };

static int m, n, words, k, integer, conservative, ensemble[3], ensemble_size;
static int *fitness, *scratch;
static char *taken, *in_a, *in_b;
static uint64_t *columns, *covered, state = 12345;

static uint64_t next(void) {
    uint64_t z = state += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}
static int below(int bound) { return (next() >> 32) * bound >> 32; }
static int ascending(const void *x, const void *y) { return *(int *)x - *(int *)y; }
static int fitter(const void *x, const void *y) { return fitness[*(int *)y] - fitness[*(int *)x]; }

static int coverage(const int *genes) {
    int total = 0;
    for (int w = 0; w < words; w++) covered[w] = 0;
    for (int i = 0; i < k; i++)
        for (int w = 0; w < words; w++) covered[w] |= columns[(size_t)genes[i] * words + w];
    for (int w = 0; w < words; w++) total += __builtin_popcountll(covered[w]);
    return total;
}

/* Grows `count` distinct genes to k: from the parents if given, else from all columns. */
static void fill(int *genes, int count, const int *a, const int *b) {
    for (int i = 0; i < count; i++) taken[genes[i]] = 1;
    while (count < k) {
        int gene = a ? (next() & 1 ? a : b)[below(k)] : below(n);
        if (!taken[gene]) taken[gene] = 1, genes[count++] = gene;
    }
    for (int i = 0; i < k; i++) taken[genes[i]] = 0;
    if (integer) qsort(genes, k, sizeof *genes, ascending);
}

static void breed(const int *a, const int *b, int *child) {
    int kind = ensemble[below(ensemble_size)], length = integer ? k : n;
    int from = length, to = length, count = 0;
    if (kind != UNIFORM && length > 1) from = 1 + below(length - 1);
    if (kind == TWO_POINT && length > 2) {
        do to = 1 + below(length - 1); while (to == from);
        if (to < from) { int t = to; to = from; from = t; }
    }
#define FROM_B(locus) (kind == UNIFORM ? next() & 1 : (locus) >= from && (locus) < to)
    if (integer) {
        for (int i = 0; i < k; i++) {
            int gene = FROM_B(i) ? b[i] : a[i];
            if (!taken[gene]) taken[gene] = 1, scratch[count++] = gene;
        }
    } else { /* the bit string is held as the positions of its ones */
        for (int i = 0; i < k; i++) in_a[a[i]] = in_b[b[i]] = 1;
        for (int i = 0; i < k; i++) if (in_b[a[i]] || !FROM_B(a[i])) scratch[count++] = a[i];
        for (int i = 0; i < k; i++) if (!in_a[b[i]] && FROM_B(b[i])) scratch[count++] = b[i];
        for (int i = 0; i < k; i++) in_a[a[i]] = in_b[b[i]] = 0;
        while (count > k) { int drop = below(count); scratch[drop] = scratch[--count]; }
    }
    fill(scratch, count, conservative ? a : NULL, b);
    memcpy(child, scratch, k * sizeof *child);
}

static int run(int size, int generations) {
    int half = size / 2, best = 0;
    int *genes = malloc(sizeof(int) * size * k), *children = malloc(sizeof(int) * half * k);
    int *order = malloc(sizeof(int) * size);
    for (int p = 0; p < size; p++) fill(genes + p * k, 0, NULL, NULL), fitness[p] = coverage(genes + p * k);
    while (generations--) {
        for (int p = 0; p < size; p++) order[p] = p;
        for (int p = size - 1; p; p--) { int q = below(p + 1), t = order[p]; order[p] = order[q]; order[q] = t; }
        for (int c = 0; c < half; c++) breed(genes + order[2 * c] * k, genes + order[2 * c + 1] * k, children + c * k);
        qsort(order, size, sizeof *order, fitter); /* still shuffled, so ties fall at random */
        for (int c = 0; c < half; c++) {
            int p = order[size - half + c];
            memcpy(genes + p * k, children + c * k, k * sizeof *genes);
            fitness[p] = coverage(genes + p * k);
        }
    }
    for (int p = 0; p < size; p++) if (fitness[p] > best) best = fitness[p];
    free(genes), free(children), free(order);
    return best;
}

static int number(FILE *file) {
    int value;
    if (!file || fscanf(file, "%d", &value) != 1) fputs("not a readable scp file\n", stderr), exit(1);
    return value;
}

int main(int argc, char **argv) {
    if (argc != 7 && argc != 9) return fputs("usage: see the top of plain_ga.c\n", stderr), 2;
    FILE *file = fopen(argv[1], "r");
    m = number(file), n = number(file), words = (m + 63) / 64, k = atoi(argv[2]);
    columns = calloc((size_t)n * words, 8), covered = malloc(8 * words);
    for (int j = 0; j < n; j++) number(file);
    for (int i = 0; i < m; i++)
        for (int left = number(file); left--;) columns[(size_t)(number(file) - 1) * words + i / 64] |= 1ULL << i % 64;
    integer = !strcmp(argv[3], "integer"), conservative = !strcmp(argv[5], "conservative");
    const char *names[] = {"onepoint", "twopoint", "uniform"};
    for (int x = 0; x < 3; x++) if (strstr(argv[4], names[x])) ensemble[ensemble_size++] = x;
    int size = argc == 9 ? atoi(argv[7]) : 400, generations = argc == 9 ? atoi(argv[8]) : 300;
    if (!ensemble_size || k < 1 || k > n || size < 2) return fputs("bad argument\n", stderr), 2;
    fitness = malloc(sizeof(int) * size), scratch = malloc(sizeof(int) * 2 * k);
    taken = calloc(n, 1), in_a = calloc(n, 1), in_b = calloc(n, 1);
    for (int left = atoi(argv[6]); left--;) {
        clock_t start = clock();
        int best = run(size, generations);
        printf("%d %.6f\n", best, (double)(clock() - start) / CLOCKS_PER_SEC);
    }
}
