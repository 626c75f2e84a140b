// Package portable has elementary functions that give the same bits on every CPU, as those of package math do not:
// some of those are written in assembly, and the compiler fuses the products and sums of the rest where it can.
//
// The functions here use only operations that IEEE 754 defines to the last bit, and round each product with a
// conversion before they add to it. Their tables are built the same way, or with math/big. Special values give what
// package math gives. An error is stated in ulps, which are units in the last place of the result.
package portable
