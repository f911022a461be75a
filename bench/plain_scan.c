/* The plain way to test a turnover scan: one replicate at a time, over lists of neighbours made once.
 *
 * Reads lines of "x y event" and scans 100 x 100 centres, 50 m apart from (0, 0), with 50 radii of 10 m
 * and 999 replicates. Prints the mean of the replicates' maxima.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIDE = 100, CELL = 50, RADII = 50, STEP = 10, REPLICATES = 999, MOST_POINTS = 20000 };
typedef struct { int count, *points, ends[RADII]; } Neighbours;

static int count, total;
static double xs[MOST_POINTS], ys[MOST_POINTS], n_log_n[MOST_POINTS + 1];
static char events[MOST_POINTS];
static Neighbours centres[SIDE * SIDE];

static double likelihood(int hits, int trials) { return n_log_n[hits] + n_log_n[trials - hits] - n_log_n[trials]; }

static void list_neighbours(Neighbours *centre, double x, double y) {
    static int near[MOST_POINTS], rings[MOST_POINTS];
    for (int i = 0; i < count; i++) {
        double square = (xs[i] - x) * (xs[i] - x) + (ys[i] - y) * (ys[i] - y);
        if (square >= RADII * STEP * RADII * STEP) continue;
        near[centre->count] = i;
        rings[centre->count++] = sqrt(square) / STEP;
    }
    centre->points = malloc(centre->count * sizeof(int));
    for (int ring = 0, end = 0; ring < RADII; ring++) {
        for (int i = 0; i < centre->count; i++)
            if (rings[i] == ring) centre->points[end++] = near[i];
        centre->ends[ring] = end;
    }
}

static double maximum(void) {
    double best = likelihood(total, count);
    for (const Neighbours *centre = centres; centre < centres + SIDE * SIDE; centre++)
        for (int ring = 0, inside = 0, hits = 0; ring < RADII; ring++) {
            if (inside == centre->ends[ring]) continue;
            while (inside < centre->ends[ring]) hits += events[centre->points[inside++]];
            double both = likelihood(hits, inside) + likelihood(total - hits, count - inside);
            if (both > best) best = both;
        }
    return best - likelihood(total, count);
}

int main(void) {
    for (int event; count < MOST_POINTS && scanf("%lf %lf %d", xs + count, ys + count, &event) == 3; count++)
        total += events[count] = event;
    for (int n = 1; n <= count; n++) n_log_n[n] = n * log(n);
    for (int i = 0; i < SIDE * SIDE; i++) list_neighbours(centres + i, CELL * (i % SIDE + 0.5), CELL * (i / SIDE + 0.5));
    double sum = 0;
    for (int replicate = 0; replicate < REPLICATES; replicate++) {
        for (int i = 1; i < count; i++) {
            int other = rand() % (i + 1), event = events[other];
            events[other] = events[i];
            events[i] = event;
        }
        sum += maximum();
    }
    printf("%.3f\n", sum / REPLICATES);
}
