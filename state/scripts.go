package state

import "github.com/redis/go-redis/v9"

// The scripts of a save take three keys: the token, the hash that the save writes in, and the checkpoint, which may be
// that hash. Their first arguments are the token and the save's id.
//
// go-redis may send any of them twice, and the first copy may arrive late, so each is idempotent and touches no other
// save unless it begins a new one. They read with pcall, so that a key of the wrong type is merely unequal.
const (
	fenced, lost = 1, 2 // what a script returns; 0 is success

	needToken = `if redis.pcall('GET', KEYS[1]) ~= ARGV[1] then return 1 end `
	isOpen    = `redis.pcall('HGET', KEYS[2], 'open') == ARGV[2]`
	needOpen  = `if not (` + isOpen + `) then return 2 end `
	apart     = `KEYS[2] ~= KEYS[3]`
	keepDraft = `if ` + apart + ` then redis.call('EXPIRE', KEYS[2], 3600) end `
)

var (
	// ARGV[3] is the id of the checkpoint that the save builds on, if it does. A Redis that holds another has
	// fallen back to an older copy, or has evicted it, and that is as good as a lost claim.
	beginScript = redis.NewScript(needToken + `
if ` + isOpen + ` then return 0 end
if ` + apart + ` then redis.call('UNLINK', KEYS[2])
elseif redis.pcall('HGET', KEYS[2], 'id') ~= ARGV[3] then return 1 end
redis.call('HSET', KEYS[2], 'open', ARGV[2], 'batches', 0) ` + keepDraft + `return 0`)

	// ARGV[3] counts the batches, with this one. It finds those that a failover has lost, and keeps a late copy from
	// undoing a later batch.
	batchScript = redis.NewScript(needToken + needOpen + `
local ahead = ARGV[3] - redis.call('HGET', KEYS[2], 'batches')
if ahead < 1 then return 0 elseif ahead > 1 then return 2 end
redis.call('HSET', KEYS[2], 'batches', unpack(ARGV, 3)) ` + keepDraft + `return 0`)

	// A failed script is not rolled back, so the one write that touches the last checkpoint comes last.
	commitScript = redis.NewScript(needToken + `
if redis.pcall('HGET', KEYS[3], 'id') == ARGV[2] then return 0 end ` + needOpen + `
if redis.call('HGET', KEYS[2], 'batches') ~= ARGV[3] then return 2 end
if ` + apart + ` then redis.call('PERSIST', KEYS[2]) end
redis.call('HSET', KEYS[2], 'open', '', 'id', ARGV[2], 'head', ARGV[4])
if ` + apart + ` then redis.call('RENAME', KEYS[2], KEYS[3]) end
return 0`)

	// This empties the fields that a committed save has left behind. Once a later one has begun, they may be its.
	tidyScript = redis.NewScript(`
if redis.pcall('HGET', KEYS[2], 'id') ~= ARGV[2] or redis.call('HGET', KEYS[2], 'open') ~= '' then return 2 end ` +
		emptyFields + `return 0`)

	// This needs no token: what an open save has written is only ever its own to lose. With no count of batches, it
	// can no longer be committed, should that request still be on its way.
	abandonScript = redis.NewScript(needOpen + `
if ` + apart + ` then redis.call('UNLINK', KEYS[2]) return 0 end
redis.call('HSET', KEYS[2], 'batches', -2) ` + emptyFields + `return 0`)
)

// emptyFields empties the fields from ARGV[3] on. HDEL would be plainer, but users' ACLs list the commands that are in use.
const emptyFields = `
local writes = {}
for i = 3, #ARGV do
	writes[2*i-5] = ARGV[i]
	writes[2*i-4] = ''
end
redis.call('HSET', KEYS[2], unpack(writes)) `
