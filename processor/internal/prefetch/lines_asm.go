//go:build amd64 || arm64

package prefetch

// lines reads only the count indexes. A prefetch never faults, so one beyond the row would do no harm.
//
//go:noescape
func lines(row *float64, words *int, count int)
