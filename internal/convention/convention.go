// Package convention knows what the names of metrics say about them.
package convention

import "bytes"

// IsCounter reports whether a metric of this name is, by its producers' conventions, a total that only rises.
func IsCounter(name []byte) bool { return bytes.HasSuffix(name, []byte("_total")) }
