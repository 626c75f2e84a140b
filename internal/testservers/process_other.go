//go:build !linux

package testservers

import "syscall"

// dieWithParent has no effect here: only Linux can tie a process's life to its parent's.
func dieWithParent() *syscall.SysProcAttr { return nil }
