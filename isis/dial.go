package isis

import (
	"context"
	"fmt"
	"net"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/socket"
)

// A daemon ends a client that has more in flight than it allows, so the most that a process can have must be less.
const (
	_ = uint(socket.MaxInOneWindow - declineLimit - 4<<20)
	_ = uint(socket.MaxInFlight - declineLimit - (reserveLimit + port.MaxPayload) - 2*port.MaxStretch - 4<<20)
)

// Dial attaches a process to the site of the isisd that listens on the Unix socket. The process is the same in every
// way as one from [Site.Attach]. If this program dies, the process's groups see it fail at once. If the daemon dies,
// the process ends with [ErrClosed]. ctx bounds the wait for the daemon only.
func Dial(ctx context.Context, socket, name string, opts ...ProcessOption) (*Process, error) {
	if err := checkName("process", name); err != nil {
		return nil, err
	}
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return nil, fmt.Errorf("isis: cannot reach isisd; is it running, with this socket? %w", err)
	}
	p, err := attachOver(ctx, conn, name, opts)
	if err != nil {
		return nil, fmt.Errorf("isis: attaching to isisd at %s: %w", socket, err)
	}
	return p, nil
}

// attachOver takes over the connection.
func attachOver(ctx context.Context, conn net.Conn, name string, opts []ProcessOption) (*Process, error) {
	client, err := socket.Open(ctx, conn, name)
	if err != nil {
		return nil, err
	}
	opts = append([]ProcessOption{StallAfter(client.StallAfter())}, opts...)
	p, err := newProcess(name, func(c port.Client) (port.Host, error) {
		p := c.(*siteClient)
		p.oldDaemon = !client.KnowsSequenced()
		p.out.windows.single = p.oldDaemon
		client.Start(p)
		return client, nil
	}, opts)
	if err != nil {
		client.Close()
		return nil, err
	}
	p.hangUp = client.Close
	return p, nil
}
