/* One disc's variance by the direct double sum over pairs of cells (Sadahiro 1997, eq 46, centred).
 *
 * Usage: direct_sum COLUMNS ROWS RADIUS_IN_CELLS < centred values as doubles
 * Prints the variance and the CPU seconds of the sum. The kernel is tabulated, and the sum leaves out
 * the pairs at which it is 0.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int main(int count, char **arguments) {
    if (count != 4) return 1;
    const int columns = atoi(arguments[1]), rows = atoi(arguments[2]), reach = 2 * atoi(arguments[3]);
    const size_t cells = (size_t)columns * rows;
    double *values = malloc(cells * sizeof(double)), *kernel = malloc((2 * reach + 1) * sizeof(double));
    if (!values || !kernel || fread(values, sizeof(double), cells, stdin) != cells) return 1;
    const clock_t began = clock();
    double sum = 0;
    for (int down = -reach; down <= reach; down++) {
        const int half = (int)sqrt(reach * reach - down * down);
        for (int across = -half; across <= half; across++) {
            const double apart = fmin(1, hypot(across, down) / reach);
            kernel[reach + across] = acos(apart) - apart * sqrt(1 - apart * apart);
        }
        for (int row = down < 0 ? -down : 0; row < rows && row + down < rows; row++) {
            for (int column = 0; column < columns; column++) {
                const double *other = values + (row + down) * columns + column;
                const int last = half < columns - 1 - column ? half : columns - 1 - column;
                double around = 0;
                for (int across = half < column ? -half : -column; across <= last; across++)
                    around += kernel[reach + across] * other[across];
                sum += values[row * columns + column] * around;
            }
        }
    }
    const double variance = 8 * sum / (M_PI * M_PI * reach * reach * cells);
    printf("%.17g %.17g\n", variance, (double)(clock() - began) / CLOCKS_PER_SEC);
    return 0;
}
