//go:build !amd64 && !arm64

package prefetch

func lines(*float64, *int, int) {}
