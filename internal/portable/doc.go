// Package portable has elementary functions that give the same bits on every CPU, as those of package math do not:
// some of those are written in assembly, and the compiler fuses the products and sums of the rest where it can.
//
// The functions here use only operations that IEEE 754 defines to the last bit, and round each product with a
// conversion before they add to it. Their tables are built the same way, or with math/big. Special values give what
// package math gives. An error is stated in ulps, which are units in the last place of the result.
//
// Against package math, they change a worker's instructions on amd64 by -1% for auto and +0.4% for gaussian, as
// Cachegrind counts them. The cost on arm64 is not measured. The figures of simulate can still differ between CPUs,
// since its random values come from the standard library.
package portable
