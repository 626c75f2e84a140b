package testservers

import "syscall"

// dieWithParent keeps a test that times out or panics, and so runs no cleanup, from leaving servers behind.
func dieWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
