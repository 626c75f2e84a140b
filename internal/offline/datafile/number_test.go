package datafile

import (
	"bytes"
	"encoding/csv"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
)

func TestNumbersEqualStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 20_000 {
		text := strconv.FormatFloat(random.NormFloat64()*powersOfTen[random.IntN(16)], "ffge"[random.IntN(4)], random.IntN(18), 64)
		want, _ := strconv.ParseFloat(text, 64)
		for _, mark := range []string{".", ","} {
			cell := strings.Replace(text, ".", mark, 1)
			if got, err := (&notation{decimal: mark[0]}).parse([]byte(cell)); got != want || err != nil {
				t.Fatalf("%s: got %v, %v", cell, got, err)
			}
		}
	}
}

func TestSpelledNumbers(t *testing.T) {
	dollars := notation{decimal: '.', unit: "$"}
	for cell, want := range map[string]float64{
		"1,234,567.5": 1234567.5, "12,34,567": 1234567, "1'234": 1234, "-$5": -5, "$-5": -5, "($1,000)": -1000, "5-": -5, "１２": 12, "TRUE": 1,
	} {
		if got, err := dollars.parse([]byte(cell)); got != want || err != nil {
			t.Errorf("%s: got %v, %v; want %v", cell, got, err, want)
		}
	}
	for _, cell := range []string{"1,5", "0,123", "1234,567", "1,234 567", "1.2.3", "1 2", "--5", "(-5)", "5€", "5k", "10²", "1_000", "<5", "1-2", "$", "e"} {
		if got, err := dollars.parse([]byte(cell)); err == nil {
			t.Errorf("%s was read as %v", cell, got)
		}
	}
}

func TestRowsEqualEncodingCSV(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	rows := make([][]string, 3000)
	for i := range rows {
		for range 1 + random.IntN(5) {
			cell := ""
			for range random.IntN(6) {
				cell += []string{"a", "é", `"`, ",", "x\ny", "x y"}[random.IntN(6)]
			}
			rows[i] = append(rows[i], cell)
		}
		rows[i] = append(rows[i], "end")
	}
	var text bytes.Buffer
	w := csv.NewWriter(&text)
	w.UseCRLF = true
	if err := w.WriteAll(rows); err != nil {
		t.Fatal(err)
	}
	r := rowReader{r: &lineEnds{r: iotest.OneByteReader(&text)}, delimiter: ','}
	for i, want := range rows {
		if err := r.next(); err != nil || !slices.Equal(r.strings(99), want) {
			t.Fatalf("row %d: got %q, %v; want %q", i, r.cells, err, want)
		}
	}
}
