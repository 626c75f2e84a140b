package field

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func checkFloat(t *testing.T, text string) {
	t.Helper()
	want, err := strconv.ParseFloat(text, 64)
	wantOK := (err == nil || errors.Is(err, strconv.ErrRange)) && !strings.ContainsAny(text, "xX_")
	if got, ok := parseFloat([]byte(text)); ok != wantOK || (ok && math.Float64bits(got) != math.Float64bits(want)) {
		t.Fatalf("%q: got %v, %v; want %v, %v", text, got, ok, want, wantOK)
	}
}

func TestParseFloatEqualsStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 50_000 {
		digits := strconv.FormatUint(random.Uint64()>>random.IntN(64), 10)
		point := random.IntN(len(digits) + 1)
		checkFloat(t, digits[:point]+"."+digits[point:])
		checkFloat(t, "-0."+digits)
		checkFloat(t, fmt.Sprint(random.NormFloat64()))

		// The decimals nearest to the midpoint of two floats are the hardest to round.
		x := math.Ldexp(1+random.Float64(), random.IntN(62))
		middle := new(big.Float).SetPrec(64).Add(big.NewFloat(x/2), big.NewFloat(math.Nextafter(x, 2*x)/2))
		checkFloat(t, middle.Text('g', 19))
	}
}

func FuzzParseFloat(f *testing.F) {
	for _, text := range []string{
		"", "-", ".", "-.", "0", "-0", "0.", "00", "0e", "0x", "-0.0", "+1", "1e5", "1e999", "1_0", "nan", "-inf",
		"9007199254740993", "9999999999999999999", "18446744073709551616", "0.00000000000000000001", "123456789.12345678x",
	} {
		f.Add(text)
	}
	f.Fuzz(checkFloat)
}
