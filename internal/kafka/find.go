package kafka

// rereading is a second way through a page's records.
type rereading struct {
	data  []byte
	given []Record

	page *Page  // nil until a record is looked for
	last Record // that page gave
}

// Find returns a record that Next has given, and is valid until the next Find. So whoever seldom needs a
// record again need not copy each one. Offsets that are asked for in order cost one more pass at most.
func (p *Page) Find(offset int64) (_ *Record, found bool) {
	a := p.again
	if a.page != nil && a.last.Offset > offset {
		a.page.scratch.release()
		a.page = nil
	}
	if a.page == nil {
		a.page, a.last = &Page{data: a.data, given: a.given}, Record{Offset: -1}
	}
	a.page.from = offset // which passes over the batches before it unopened
	for a.last.Offset < offset {
		if !a.page.Next(&a.last) {
			a.page = nil
			return nil, false
		}
	}
	return &a.last, a.last.Offset == offset
}

func (a *rereading) release() {
	if a.page != nil {
		a.page.scratch.release()
	}
	*a = rereading{}
}
