/* Small symmetric systems of equations. A matrix is `size` rows of `size` values. */
#ifndef HT_SEARCH_LINEAR_H
#define HT_SEARCH_LINEAR_H

#include <stddef.h>

/* Replaces the lower triangle of a positive definite matrix by its Cholesky factor L. */
void ht_cholesky(double *matrix, size_t size);
/* Each replaces `vector` by x, where L x = vector, or L' x = vector. */
void ht_solve_lower(const double *factor, size_t size, double *vector);
void ht_solve_upper(const double *factor, size_t size, double *vector);
double ht_dot(const double *left, const double *right, size_t size);

#endif
