package state_test

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/alicebob/miniredis/v2"

	"github.com/shiftwatch-stream/shiftwatch/state"
)

func Example() {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	server, err := miniredis.Run()
	check(err)
	defer server.Close()
	store, err := state.Open(state.Options{URL: "redis://" + server.Addr(), Prefix: "shiftwatch"})
	check(err)
	defer store.Close()

	ctx := context.Background()
	key := state.Key{Monitor: "servers", Role: "worker", Partition: 3}
	write := func(w io.Writer) error {
		_, err := io.WriteString(w, "the partition's state")
		return err
	}
	token, err := store.Claim(ctx, key)
	check(err)
	check(store.Save(ctx, key, token, state.Checkpoint{Offset: 1200}, write))

	// Another instance takes the partition over, and goes on from the checkpoint.
	_, err = store.Claim(ctx, key)
	check(err)
	check(store.Load(ctx, key, func(c state.Checkpoint, r io.Reader) error {
		body, err := io.ReadAll(r)
		fmt.Printf("%s at offset %d\n", body, c.Offset)
		return err
	}))

	err = store.Save(ctx, key, token, state.Checkpoint{Offset: 1300}, write)
	fmt.Println("the first owner is fenced:", errors.Is(err, state.ErrFenced))
	// Output:
	// the partition's state at offset 1200
	// the first owner is fenced: true
}
