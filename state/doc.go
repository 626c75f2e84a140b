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
//	PREFIX:{MONITOR:ROLE:PARTITION}:draft       the same hash while a save builds it from nothing
//
// The hash has the fields "id" (the save's 16 random bytes), "head", and the body's chunks. Chunk 7 lies in
// one of two fields, "7" and "7b", and the head says which. While a save is under way, "open" holds its id,
// and "batches" counts its writes.
//
// A save of every chunk fills the draft and renames it to the checkpoint, so Redis needs room for both. A
// draft is dropped when its save fails, by the next such save or claim, or after an hour without a write.
//
// A save that builds on the checkpoint writes each changed chunk in the field that is not in use, replaces
// the head, and then empties the fields that were. What a crash leaves in an unused field goes when its chunk
// next changes, so it can at worst double the hash.
//
// Numbers are big-endian. Save writes version 1 of the head, and an Editor version 2:
//
//	4 bytes   "SWCP"
//	2         the format's version
//	16        the save's id
//	8         the offset
//	8, 4      the time of writing, in Unix seconds and nanoseconds
//	8         the body's size
//	16        in version 2: the lineage, which is the id of the last save of every chunk
//	4         in version 2: the number of chunks
//	4         in version 2: the sum of their checksums
//	1 for 8   in version 2: a bit for each chunk, lowest first, which is set for its second field
//	the rest  the note
//	4         CRC-32C of all the above
//
// Every version keeps the first two fields and the last, so that a newer head can be told from a
// damaged one. In version 1 the lineage is the id, and all chunks lie in their first fields and, but for
// the last, have one size.
//
// A chunk is one or more bytes of the body, then the CRC-32C of the lineage, the chunk's number in 8 bytes,
// and those bytes. A chunk thus verifies only in its own place.
package state
