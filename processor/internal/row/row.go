// Package row lets a method keep its state for one stream in memory that the worker owns.
//
// A row is a fixed number of 64-bit words, all zero for a new stream. Rows hold no pointers, so
// the garbage collector never walks them and a checkpoint is a plain copy. The price is that the
// layout of every struct kept in a row is stored, so a change to one needs a Migration.
package row

import "unsafe"

// Migration takes one part of a row from one version to the next.
type Migration struct {
	// From is the number of words in the older version. Convert is never given another.
	From int
	// Convert replaces the words with the next version's, which may be more or fewer. It may change them.
	Convert func(words *[]float64)
}

// Span is the words of a part in [From, To).
type Span struct{ From, To int }

// Words returns how many words a T takes.
func Words[T any]() int {
	var value T
	return int(unsafe.Sizeof(value)+7) / 8
}

// As returns the start of the row as a T, which must hold only numbers of a fixed size.
func As[T any](row []float64) *T {
	_ = row[Words[T]()-1]
	return (*T)(unsafe.Pointer(&row[0]))
}

// At is As for the words from the given one on. It is quicker than slicing them first.
func At[T any](row []float64, start int) *T {
	_ = row[start+Words[T]()-1]
	return (*T)(unsafe.Pointer(&row[start]))
}

// Bytes returns the memory of values, which must hold only numbers of a fixed size. Every
// supported platform is little-endian, so the bytes mean the same on all of them.
func Bytes[T any](values []T) []byte {
	var value T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(value)))
}
