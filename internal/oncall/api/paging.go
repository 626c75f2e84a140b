package api

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// maxLimit is the most items of one answer, and so many come where no limit is given.
const maxLimit = 1000

// page is what every list has beside its items.
type page struct {
	Total    int      `json:"total"`
	Next     *string  `json:"next"`
	Warnings []string `json:"warnings"`
}

// paging returns the request's limit, and reads its cursor into after. That is left as it is on the first page.
func (r *request) paging(after any) (limit int, err error) {
	limit = maxLimit
	if r.values.Has("limit") {
		limit, err = strconv.Atoi(r.values.Get("limit"))
	}
	if err != nil || limit < 1 || limit > maxLimit {
		return 0, refuse(http.StatusBadRequest, "limit must be a whole number from 1 to %d", maxLimit)
	}
	if r.values.Get("after") == "" {
		return limit, nil
	}
	data, err := base64.RawURLEncoding.DecodeString(r.values.Get("after"))
	if err != nil || json.Unmarshal(data, after) != nil {
		return 0, refuse(http.StatusBadRequest, "after must be the field next of an earlier answer of this route")
	}
	return limit, nil
}

func cursor(after any) *string {
	data, _ := json.Marshal(after) // it holds only numbers, times and text
	return new(base64.RawURLEncoding.EncodeToString(data))
}

// place is all that entries are ordered by. A page goes on from the place of the last one's end, and not from a count,
// so that alerts which come and go meanwhile make it neither skip nor repeat another.
type place struct {
	Time, Since  time.Time
	Stream       []byte // a name need not be UTF-8
	ID, Incident string
	Severity     processor.Severity
}

func placeOf(e *board.Entry) place {
	return place{e.Time, e.Since, []byte(e.Stream), e.ID, e.Incident, e.Severity}
}

func (p *place) entry() *board.Entry {
	d := &processor.Decision{Time: p.Time, Since: p.Since, Stream: string(p.Stream), Incident: p.Incident, Severity: p.Severity}
	return &board.Entry{Alert: alert.Alert{Decision: d, Open: true}, ID: p.ID}
}

// cut returns the page that is asked for of entries that are in this order.
func (r *request) cut(entries []*board.Entry, order func(a, b *board.Entry) int) ([]*board.Entry, page, error) {
	var after *place
	limit, err := r.paging(&after)
	if err != nil {
		return nil, page{}, err
	}
	p := page{Total: len(entries)}
	if after != nil {
		first, found := slices.BinarySearchFunc(entries, after.entry(), order)
		if found {
			first++
		}
		entries = entries[first:]
	}
	if len(entries) > limit {
		entries = entries[:limit]
		p.Next = cursor(placeOf(entries[limit-1]))
	}
	return entries, p, nil
}
