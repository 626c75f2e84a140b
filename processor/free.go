package processor

import "container/heap"

// freeSlots gives out the highest first, whatever the order in which they were freed. A restore does not know that
// order, and must change no later summary.
type freeSlots []uint32

func (f *freeSlots) put(slot uint32) { heap.Push(f, slot) }

func (f *freeSlots) take() uint32 { return heap.Pop(f).(uint32) }

func (f *freeSlots) Len() int           { return len(*f) }
func (f *freeSlots) Less(i, j int) bool { return (*f)[i] > (*f)[j] }
func (f *freeSlots) Swap(i, j int)      { (*f)[i], (*f)[j] = (*f)[j], (*f)[i] }
func (f *freeSlots) Push(slot any)      { *f = append(*f, slot.(uint32)) }

func (f *freeSlots) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
