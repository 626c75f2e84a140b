package clue

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestItTakesANameAndItsValuesToMeasureNothing(t *testing.T) {
	for _, c := range []struct {
		name   string
		values []float64
		want   Sort
	}{
		{"after.customerId", []float64{7, 912}, IDs},
		{"paid", []float64{7, 912}, ""},
		{"source.lsn", []float64{24335440, 24335900}, Offsets},
		{"kafka.offset", []float64{1e6, 2e6}, Offsets},
		{"ntp.offset", []float64{-3, 2}, ""},
		{"interval", []float64{60, 60, 10}, Intervals},
		{"rr_interval", []float64{801, 790, 812, 799, 830, 785}, ""},
		{"dst_port", []float64{443, 80}, Ports},
		{"support", []float64{443, 80}, ""},
		{"created_at", []float64{1797816480419252}, Timestamps},
		{"request_time", []float64{0.2, 3}, ""},
		{"cpu_time_total", []float64{1.7e9}, ""},
		{"mem.used", []float64{1.7e9}, ""},
		{"http.status", []float64{200, 404, 499, 503}, StatusCodes},
		{"status", []float64{0, 1}, ""},
		{"response", []float64{180, 250, 365}, ""},
		{"exit_code", []float64{0, 137}, StatusCodes},
		{"id", nil, ""},
		{"ret", slices.Repeat([]float64{200, 304, 404, 502}, 9), StatusCodes},
		{"ret", append(slices.Repeat([]float64{200}, 40), 500), StatusCodes},
		{"fee", slices.Repeat([]float64{200, 300, 500}, 9), ""},
		{"volts", slices.Repeat([]float64{200, 203, 206}, 9), ""},
		{"body_bytes", slices.Repeat([]float64{200, 304, 404, 502}, 9), ""},
	} {
		if got := SortOf(c.name, c.values); got != c.want {
			t.Errorf("%s %v: got %q, want %q", c.name, c.values, got, c.want)
		}
	}
}

func TestANameSettlesWhatTheValuesLeaveOpen(t *testing.T) {
	rising := []float64{1, 3, 4, 8, 9, 12, 14, 19, 20, 26}
	for _, c := range []struct {
		name   string
		values []float64
		want   Movement
	}{
		{"handled", rising, Counter},
		{"disk_used", rising, Gauge},
		{"handled", rising[:3], Unknown},
		{"jobs_total", rising[:3], Counter},
		{"jobs_total", append(rising[:10:10], 20, 21, 22, 2, 5), Counter},
		{"seats_total", []float64{9, 8, 9, 7, 8, 7}, Gauge},
		{"beat", []float64{0, 2, 4, 6, 8, 10, 12, 14, 16}, Sequence},
		{"errors", make([]float64, 9), Flag},
	} {
		if got := MovementOf(c.values, NamingOf(c.name)); got != c.want {
			t.Errorf("%s %v: got %d, want %d", c.name, c.values, got, c.want)
		}
	}
}

func TestOnlyAGeneratedPodChurns(t *testing.T) {
	if !Churns("k8s.pod.name", "web-7d9c5b6f4-x2x9q") || Churns("pod", "db-0") || Churns("host", "web-a1b2c") {
		t.Error("a Deployment's pod should churn, and neither a StatefulSet's nor a host")
	}
}

func TestOnlyEvenAndIndependentDrawsAreIDs(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	even := func(int, int) int { return 1e5 + r.IntN(9e5) }
	for _, c := range []struct {
		name  string
		value func(stream, i int) int
		want  bool
	}{
		{"who", even, true},
		{"sent_bytes", even, false},
		{"small", func(int, int) int { return r.IntN(5000) }, false},
		{"bell", func(int, int) int { return int(5e5 + 5e4*r.NormFloat64()) }, false},
		{"rising", func(_, i int) int { return 1e4*i + r.IntN(1e4) }, false},
		{"fleet", func(stream, _ int) int { return 1e5*stream + r.IntN(1e5) }, false},
	} {
		runs := make([][]float64, 20)
		for stream := range runs {
			for i := range 50 {
				runs[stream] = append(runs[stream], float64(c.value(stream, i)))
			}
		}
		if got := AreDrawn(c.name, runs); got != c.want {
			t.Errorf("%s: got %v", c.name, got)
		}
	}
}
