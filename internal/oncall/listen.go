package oncall

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"syscall"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/web"
)

// defaultAddress is the default of http.listen.
const defaultAddress = "127.0.0.1:8080"

// Listen opens the address of http.listen. It returns no listener where that is empty, or is the
// default and taken: a second instance on one machine is a common first try, and should just work.
func Listen(address string, logger *slog.Logger) (net.Listener, error) {
	if address == "" {
		return nil, nil
	}
	listener, err := net.Listen("tcp", address)
	switch taken := errors.Is(err, syscall.EADDRINUSE); {
	case taken && address == defaultAddress:
		logger.Warn("the address is taken, perhaps by another instance; going on without the page, the metrics and the probes. Set http.listen to have them", "address", address)
		return nil, nil
	case taken:
		return nil, fmt.Errorf(`http.listen: %s is taken by another program or instance; choose another port, or "" for no page`, address)
	case err != nil:
		return nil, fmt.Errorf("http.listen: %w", err)
	}
	return listener, nil
}

// pageURL returns the best address for links to the page from other machines, or "" where there is no page.
func pageURL(settings config.HTTP, listener net.Listener) string {
	switch {
	case settings.Listen != "" && settings.URL != "":
		return settings.URL
	case listener == nil:
		return ""
	}
	address := listener.Addr().(*net.TCPAddr)
	host, err := os.Hostname()
	if err != nil || !address.IP.IsUnspecified() {
		return web.URL(listener)
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(address.Port)) + "/"
}
