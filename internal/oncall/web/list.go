package web

import "strconv"

// list is one page of a list. Its ID is its section's, and the parameter that holds the page's number.
type list[Row any] struct {
	ID, Title          string
	Rows               []Row
	First, Last, Total int
	Previous, Next     string // links to those pages, or empty
}

// pageNumber takes anything but a number for the first page.
func (a address) pageNumber(id string) int {
	number, _ := strconv.ParseInt(a.Get(id), 10, 32)
	return max(int(number), 1)
}

// newList returns the page that is asked for, or else the last, with no rows yet.
func newList[Row any](id, title string, a address, total, rows int) list[Row] {
	pages := max((total+rows-1)/rows, 1)
	number := min(a.pageNumber(id), pages)
	l := list[Row]{ID: id, Title: title, Total: total, First: (number-1)*rows + 1, Last: min(number*rows, total)}
	if number > 1 {
		l.Previous = a.With(id, number-1) + "#" + id
	}
	if number < pages {
		l.Next = a.With(id, number+1) + "#" + id
	}
	return l
}

// shown returns the part of all the items that a list shows. Only those are drawn, so a page's cost hardly grows with their number.
func shown[Item, Row any](l *list[Row], all []Item) []Item { return all[l.First-1 : l.Last] }
