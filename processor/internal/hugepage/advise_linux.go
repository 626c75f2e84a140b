package hugepage

import (
	"syscall"
	"unsafe"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// advise asks for the huge pages that lie wholly within the words.
func advise(words []float64) {
	bytes := row.Bytes(words)
	skip := int(-uintptr(unsafe.Pointer(unsafe.SliceData(bytes))) % Size)
	if size := (len(bytes) - skip) / Size * Size; size > 0 {
		_ = syscall.Madvise(bytes[skip:skip+size], syscall.MADV_HUGEPAGE) // small pages do as well, only slower
	}
}
