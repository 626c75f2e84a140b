package state

import (
	"context"
	"crypto/rand"

	"github.com/redis/go-redis/v9"
)

// Token is the right to save one Key, until the next Claim. Tokens are random, and have no order.
type Token string

// claimScript puts the token ARGV[1] in place of ARGV[2], and returns the token then held.
//
// The comparison makes a stale copy of the request harmless: a plain SET that the network held back
// would hand the partition to its former owner. UNLINK comes first because Redis, when out of
// memory, refuses only a script's first write, and never that one.
var claimScript = redis.NewScript(`
local held = redis.pcall('GET', KEYS[1])
if type(held) ~= 'string' then held = '' end
if held ~= ARGV[2] then return held end
redis.call('UNLINK', KEYS[1], KEYS[2])
redis.call('SET', KEYS[1], ARGV[1])
return ARGV[1]`)

// Claim takes the key from whoever holds it, and drops any save that they had begun. Claim before
// Load: after that, no former owner can replace the checkpoint.
func (s *Store) Claim(ctx context.Context, key Key) (Token, error) {
	token, held := rand.Text(), ""
	for held != token {
		var err error
		held, err = claimScript.Run(ctx, s.client, s.names(key), token, held).Text()
		if err != nil {
			return "", failed("claim", key, s.explain(err))
		}
	}
	return Token(token), nil
}
