// Hermitian n × n matrices: row-major, complex as (re, im) pairs, of which only the lower triangle is used.

/** matrix = kept·matrix + weight·v·vᴴ, in place. */
export function addOuter(matrix: Float64Array, v: Float64Array, weight: number, kept = 1): Float64Array {
  for (let i = 0; i < v.length; i += 2) {
    for (let j = 0, at = (i * v.length) / 2; j <= i; j += 2, at += 2) {
      matrix[at] = kept * matrix[at] + weight * (v[i] * v[j] + v[i + 1] * v[j + 1]);
      matrix[at + 1] = kept * matrix[at + 1] + weight * (v[i + 1] * v[j] - v[i] * v[j + 1]);
    }
  }
  return matrix;
}

/** Solves L·x = v for the first `count` entries, in place. */
export function whiten(
  factor: Float64Array,
  v: Float64Array,
  rowLength = v.length,
  start = 0,
  count = rowLength >> 1,
): void {
  for (let i = 0; i < count; i++) {
    let re = v[start + 2 * i];
    let im = v[start + 2 * i + 1];
    let at = i * rowLength;
    for (let k = start; k < start + 2 * i; k += 2, at += 2) {
      re -= factor[at] * v[k] - factor[at + 1] * v[k + 1];
      im -= factor[at] * v[k + 1] + factor[at + 1] * v[k];
    }
    v[start + 2 * i] = re / factor[at];
    v[start + 2 * i + 1] = im / factor[at];
  }
}

/** Replaces a positive definite matrix by its Cholesky factor L, and returns the log of its determinant. */
export function factorise(matrix: Float64Array, n: number): number {
  let logDeterminant = 0;
  for (let i = 0, row = 0; i < n; i++, row += 2 * n) {
    // Row i of L is the conjugate of the x that solves L·x = the conjugate of row i.
    for (let k = 0; k < i; k++) matrix[row + 2 * k + 1] *= -1;
    whiten(matrix, matrix, 2 * n, row, i);
    let pivot = matrix[row + 2 * i];
    for (let k = row; k < row + 2 * i; k += 2) {
      matrix[k + 1] *= -1;
      pivot -= matrix[k] * matrix[k] + matrix[k + 1] * matrix[k + 1];
    }
    matrix[row + 2 * i] = Math.sqrt(pivot);
    logDeterminant += Math.log(pivot);
  }
  return logDeterminant;
}
