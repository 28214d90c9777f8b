#include "search/linear.h"

#include <math.h>

#define LEAST_PIVOT 1e-14 /* rounding may take a nearly singular matrix below zero */

double ht_dot(const double *left, const double *right, size_t size) {
    double sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += left[i] * right[i];
    return sum;
}

void ht_cholesky(double *matrix, size_t size) {
    for (size_t i = 0; i < size; i++) {
        double *row = matrix + i * size;
        for (size_t j = 0; j < i; j++)
            row[j] = (row[j] - ht_dot(row, matrix + j * size, j)) / matrix[j * size + j];
        row[i] = sqrt(fmax(row[i] - ht_dot(row, row, i), LEAST_PIVOT));
    }
}

void ht_solve_lower(const double *factor, size_t size, double *vector) {
    for (size_t i = 0; i < size; i++)
        vector[i] = (vector[i] - ht_dot(factor + i * size, vector, i)) / factor[i * size + i];
}

void ht_solve_upper(const double *factor, size_t size, double *vector) {
    for (size_t i = size; i-- > 0;) {
        for (size_t j = i + 1; j < size; j++)
            vector[i] -= factor[j * size + i] * vector[j];
        vector[i] /= factor[i * size + i];
    }
}
