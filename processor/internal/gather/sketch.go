package gather

import (
	"math"
	"slices"

	"github.com/DataDog/sketches-go/ddsketch"
	"github.com/DataDog/sketches-go/ddsketch/mapping"
	"github.com/DataDog/sketches-go/ddsketch/store"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// The sketch's bins are 1% wide, so their middles are within half of that. So many span 17 powers of ten; past
// that, the values nearest to zero share a bin.
const sketchAccuracy, sketchBins = 0.005, 4000

func (p *Part) addToSketch(values []point.Bucket) {
	if p.sketch == nil {
		p.sketch = ddsketch.NewDDSketch(binning, store.NewCollapsingLowestDenseStore(sketchBins), store.NewCollapsingLowestDenseStore(sketchBins))
	}
	limit := p.sketch.MaxIndexableValue() / 2
	for _, b := range values {
		_ = p.sketch.AddWithCount(max(-limit, min(b.High, limit)), b.Count) // it fails only for NaN, or beyond the limit
	}
}

// settle turns a sketch into buckets, as which it is stored and read.
func (p *Part) settle() {
	if p.sketch != nil {
		p.Buckets = bucketsOf(p.sketch)
		p.sketch = nil
	}
}

func bucketsOf(sketch *ddsketch.DDSketch) (buckets []point.Bucket) {
	sketch.ForEach(func(value, count float64) bool {
		buckets = append(buckets, point.Bucket{Low: value, High: value, Count: count})
		return false
	})
	slices.SortFunc(buckets, byBounds)
	return buckets
}

// logarithmicBins is the library's logarithmic mapping, with the same bins and middles on every CPU.
type logarithmicBins struct {
	mapping.IndexMapping         // for the methods that do no arithmetic
	perLog               float64 // bins in a factor of e
}

var binning = func() *logarithmicBins {
	library, _ := mapping.NewLogarithmicMapping(sketchAccuracy) // it fails only for an accuracy outside (0, 1)
	return &logarithmicBins{library, 1 / portable.Log((1+sketchAccuracy)/(1-sketchAccuracy))}
}()

func (b *logarithmicBins) Index(value float64) int {
	return int(math.Floor(portable.Log(value) * b.perLog))
}

func (b *logarithmicBins) LowerBound(index int) float64 {
	return portable.Exp(float64(index) / b.perLog)
}

func (b *logarithmicBins) Value(index int) float64 { return b.LowerBound(index) * (1 + sketchAccuracy) }

func (*logarithmicBins) MinIndexableValue() float64 { return 0x1p-1021 }

func (*logarithmicBins) MaxIndexableValue() float64 { return 0x1p1023 }
