package affine

import "math/bits"

// multiply returns a × b modulo 2^64, and whether that is exact.
func multiply(a, b int64) (product int64, fits bool) {
	high, low := bits.Mul64(uint64(max(a, -a)), uint64(max(b, -b)))
	return a * b, high == 0 && low < 1<<63
}

// FloorDiv divides by a positive number, and rounds down.
func FloorDiv(a, b int64) int64 {
	if a%b < 0 {
		return a/b - 1
	}
	return a / b
}

// GCD returns the greatest common divisor, which is 0 only for two zeros.
func GCD(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return max(a, -a)
}
