package portable

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// The oracles work in 400 bits, and share no table or method with the functions.

func exact(x float64) *big.Float { return big.NewFloat(x).SetPrec(400) }

func add(a, b *big.Float) *big.Float { return new(big.Float).Add(a, b) }
func sub(a, b *big.Float) *big.Float { return new(big.Float).Sub(a, b) }
func mul(a, b *big.Float) *big.Float { return new(big.Float).Mul(a, b) }
func quo(a, b *big.Float) *big.Float { return new(big.Float).Quo(a, b) }

// exactExp squares e^(x/2^30) thirty times.
func exactExp(x *big.Float) *big.Float {
	small, sum := quo(x, exact(1<<30)), exact(1)
	for n := 12.0; n > 0; n-- {
		sum = add(exact(1), quo(mul(sum, small), exact(n)))
	}
	for range 30 {
		sum = mul(sum, sum)
	}
	return sum
}

// exactLog improves the standard library's logarithm by Newton's method.
func exactLog(x *big.Float) *big.Float {
	fraction := new(big.Float)
	exponent := x.MantExp(fraction)
	rough, _ := fraction.Float64()
	log := exact(math.Log(rough) + float64(exponent)*math.Ln2)
	for range 2 {
		log = add(log, sub(quo(x, exactExp(log)), exact(1)))
	}
	return log
}

// between and sized draw without arithmetic that a CPU could do its own way.
func between(low, high float64) func(*rand.Rand) float64 {
	return func(r *rand.Rand) float64 { return low + float64((high-low)*r.Float64()) }
}

func sized(low, high float64) func(*rand.Rand) float64 {
	return func(r *rand.Rand) float64 {
		return math.Float64frombits(math.Float64bits(low) + r.Uint64N(math.Float64bits(high)-math.Float64bits(low)))
	}
}

type draws = []func(*rand.Rand) float64

var functions = []struct {
	name     string
	ours     func(float64) float64
	standard func(float64) float64
	oracle   func(*big.Float) *big.Float // or else the standard one
	ulps     float64
	draws    draws
}{
	{"Exp", Exp, math.Exp, exactExp, 1, draws{between(-1, 1), between(-746, 709.7), between(-746, -699), sized(1e-20, 1)}},
	{
		"Exp2", Exp2, math.Exp2, func(x *big.Float) *big.Float { return exactExp(mul(x, exactLog(exact(2)))) },
		1, draws{between(0, 1), between(-1076, 1023.9)},
	},
	{"ExpPair, up", func(x float64) float64 { up, _ := ExpPair(x); return up }, nil, exactExp, 3, draws{between(-700, 700)}},
	{"ExpPair, down", func(x float64) float64 { _, down := ExpPair(-x); return down }, nil, exactExp, 3, draws{between(-700, 700)}},
	{"Log", Log, math.Log, exactLog, 2, draws{between(0.98, 1.02), between(0, 4), sized(5e-324, math.MaxFloat64), sized(5e-324, 1e-307), sized(1.79e308, math.MaxFloat64)}},
	{
		"Log1p", Log1p, math.Log1p, func(x *big.Float) *big.Float { return exactLog(add(x, exact(1))) },
		3, draws{between(-1, 1), between(-0.02, 0.02), sized(1e-20, 1e20)},
	},
	{
		"Sinh", Sinh, math.Sinh, func(x *big.Float) *big.Float { return quo(sub(exactExp(x), quo(exact(1), exactExp(x))), exact(2)) },
		3, draws{between(-2, 2), between(-709, 709), sized(1e-20, 1)},
	},
	{
		"Asinh", Asinh, math.Asinh, func(x *big.Float) *big.Float { return exactLog(add(x, new(big.Float).Sqrt(add(mul(x, x), exact(1))))) },
		4, draws{between(-3, 3), between(-0.02, 0.02), sized(1e-20, 1e20), sized(1, math.MaxFloat64)},
	},
	{"Erfc", Erfc, math.Erfc, nil, 16, draws{between(-3, 3), between(0.6, 1), between(0, 28)}},
}

// ulpsFrom returns the distance of got from want, in units of want's last place.
func ulpsFrom(got float64, want *big.Float) float64 {
	rounded, _ := want.Float64()
	unit := math.Nextafter(math.Abs(rounded), math.Inf(1)) - math.Abs(rounded)
	distance, _ := quo(sub(exact(got), want), exact(unit)).Float64()
	return math.Abs(distance)
}

func TestErrorsAreAsStated(t *testing.T) {
	for _, f := range functions {
		random, worst := rand.New(rand.NewPCG(1, 1)), 0.0
		for i := range 3000 {
			x := f.draws[i%len(f.draws)](random)
			var want *big.Float
			if f.oracle != nil {
				want = f.oracle(exact(x))
			} else {
				want = exact(f.standard(x))
			}
			ulps := ulpsFrom(f.ours(x), want)
			if ulps > f.ulps {
				t.Fatalf("%s(%v) = %v, which is %.2f ulps from %.20g", f.name, x, f.ours(x), ulps, want)
			}
			worst = max(worst, ulps)
		}
		t.Logf("%s: at most %.2f ulps", f.name, worst)
	}
}

func TestPowsErrorIsAsStated(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 2000 {
		x, y := draws{sized(1e-9, 1e9), between(0.98, 1.02)}[i%2](random), between(-30, 30)(random)
		ulps := ulpsFrom(Pow(x, y), exactExp(mul(exact(y), exactLog(exact(x)))))
		if ulps > 2+3*math.Abs(y*math.Log(x)) {
			t.Fatalf("Pow(%v, %v) is off by %.2f ulps", x, y, ulps)
		}
	}
}

var probabilities = draws{between(0, 1), sized(0x1p-15, 0.5), sized(1e-300, 0.5)}

// The standard library's Erfcinv loses a small p, so this goes back through Erfc.
func TestNormalAboveInvertsTheTail(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 60_000 {
		p := probabilities[i%len(probabilities)](random)
		z := NormalAbove(p)
		miss := (math.Erfc(math.Abs(z)/math.Sqrt2)/2 - min(p, 1-p)) / density(z)
		if !(math.Abs(miss) < 1e-15*max(1, math.Abs(z))) || z > 0 != (p < 0.5) {
			t.Fatalf("NormalAbove(%v) = %v, which is off by %v", p, z, miss)
		}
	}
}

func same(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func TestSpecialValuesAreTheStandardLibrarys(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for _, f := range functions {
		for _, x := range []float64{0, math.Copysign(0, -1), inf, -inf, nan, 1, -1, -2, 711, -711, 750, -750, 1024, -1080, 1e10, -1e10, math.MaxFloat64, -math.MaxFloat64} {
			if f.standard == nil {
				continue
			}
			got, want := f.ours(x), f.standard(x)
			if special := want != want || want == math.Trunc(want) && math.Abs(want) <= 2 || math.IsInf(want, 0); special && !same(got, want) {
				t.Errorf("%s(%v) = %v, want %v", f.name, x, got, want)
			}
		}
	}
	for _, x := range []float64{0, 0.5, 1, 3, inf, nan, math.Copysign(0, -1), -1, -3, -inf} {
		for _, y := range []float64{0, 1, inf, -inf, nan, 1e9, -1e9, 1e9 + 0.5, 1e9 + 1, -1e9 - 1} {
			if got, want := Pow(x, y), math.Pow(x, y); !same(got, want) {
				t.Errorf("Pow(%v, %v) = %v, want %v", x, y, got, want)
			}
		}
	}
	for n := -1074; n < 1024; n++ {
		if got := Exp2(float64(n)); got != math.Ldexp(1, n) {
			t.Errorf("Exp2(%d) = %v", n, got)
		}
	}
	for _, c := range [][2]float64{{0, inf}, {0.5, 0}, {1, -inf}, {-0.1, nan}, {1.1, nan}, {nan, nan}} {
		if got := NormalAbove(c[0]); !same(got, c[1]) {
			t.Errorf("NormalAbove(%v) = %v, want %v", c[0], got, c[1])
		}
	}
}

// A change to these bits changes the last digits of decisions.
func TestTheBitsAreThoseOfEveryOtherCPU(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	var results []byte
	keep := func(x float64) { results = binary.LittleEndian.AppendUint64(results, math.Float64bits(x)) }
	for i := range 20_000 {
		for _, f := range functions {
			keep(f.ours(f.draws[i%len(f.draws)](random)))
		}
		keep(Pow(sized(1e-9, 1e9)(random), between(-30, 30)(random)))
		keep(NormalAbove(probabilities[i%len(probabilities)](random)))
	}
	if got, want := fmt.Sprintf("%.8x", sha256.Sum256(results)), "5fefe2e4b1bea74e"; got != want {
		t.Errorf("the results have the digest %s, want %s", got, want)
	}
}
