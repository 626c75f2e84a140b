// Package state keeps checkpoints in Redis: a partition's state and the offset that it stands at,
// replaced atomically, checksummed, and fenced against an owner that has lost the partition.
//
// The package is exported for the service's own use.
//
// # Fencing
//
// Claim stores a random token, and every write needs exactly the token that Redis holds. A counter
// would not do, since Redis hands out the same numbers again after a flush or a failover. When
// Redis loses the token, every writer is fenced until it claims anew. When it falls back to an
// older copy, it takes the token of that copy again, and fences the present owner until that claims
// anew. So at most one token is good at any time, and a checkpoint is always one whole save; but it
// may be older than one that Redis once acknowledged.
//
// # Stored format
//
// A Key is three Redis keys with one hash tag:
//
//	PREFIX:{MONITOR:ROLE:PARTITION}:token       a string, the token now held
//	PREFIX:{MONITOR:ROLE:PARTITION}:checkpoint  a hash
//	PREFIX:{MONITOR:ROLE:PARTITION}:draft       the same hash while a save builds it
//
// A save fills the draft and renames it to the checkpoint, so Redis needs room for both. There is
// no other place for a chunk to be, so none can leak: a draft is dropped when its save fails, by
// the next save or claim, or after an hour without a write.
//
// The hash has the fields "id" (the save's 16 random bytes), "head", and the body's chunks "0",
// "1", and so on. Numbers are big-endian. In version 1 the head is:
//
//	4 bytes   "SWCP"
//	2         the format's version
//	16        the save's id
//	8         the offset
//	8, 4      the time of writing, in Unix seconds and nanoseconds
//	8         the body's size
//	the rest  the note
//	4         CRC-32C of all the above
//
// Every version keeps the first two fields and the last, so that a newer head can be told from a
// damaged one. A chunk is one or more bytes of the body, then the CRC-32C of the save's id, the
// chunk's number in 8 bytes, and those bytes. A chunk thus verifies only in its own place. All chunks of a
// save but the last have one size, so any part of the body can be fetched alone.
package state
