package link

import (
	"cmp"
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// socket is a TCP connection that wakes no other thread for a message. An ordinary read or write
// wakes the runtime's monitor, in case it should block, and a deadline wakes a thread to watch its timer.
// The socket never blocks in the kernel, and a deadline matters only to a write that has to wait.
//
// One goroutine may read while another writes or sets the write deadline.
type socket struct {
	net.Conn
	raw     syscall.RawConn
	in, out transfer
	writeBy time.Time
}

// transfer is the state of one direction. It is kept, so that a call allocates nothing.
type transfer struct {
	trap   uintptr
	buffer []byte
	count  int
	errno  syscall.Errno
	try    func(fd uintptr) (done bool)
}

// Longer transfers stay in the kernel for long enough to hold up the collector.
const longestTransfer = 64 << 10

func quicken(conn net.Conn) net.Conn {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return conn
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return conn
	}
	s := &socket{Conn: conn, raw: raw, in: transfer{trap: unix.SYS_READ}, out: transfer{trap: unix.SYS_WRITE}}
	s.in.try = s.in.attempt
	s.out.try = func(fd uintptr) bool {
		s.out.attempt(fd)
		return true
	}
	return s
}

func (t *transfer) attempt(fd uintptr) (done bool) {
	for t.errno = unix.EINTR; t.errno == unix.EINTR; {
		var count uintptr
		count, _, t.errno = unix.RawSyscall(t.trap, fd, uintptr(unsafe.Pointer(unsafe.SliceData(t.buffer))), uintptr(len(t.buffer)))
		t.count = max(int(count), 0)
	}
	return t.errno != unix.EAGAIN
}

func (s *socket) Read(p []byte) (int, error) {
	s.in.buffer = p[:min(len(p), longestTransfer)]
	switch err := s.raw.Read(s.in.try); {
	case err != nil:
		return 0, s.failure("read", cmp.Or(errors.Unwrap(err), err))
	case s.in.errno != 0:
		return 0, s.failure("read", os.NewSyscallError("read", s.in.errno))
	case s.in.count == 0 && len(p) > 0:
		return 0, io.EOF
	}
	return s.in.count, nil
}

func (s *socket) Write(p []byte) (sent int, err error) {
	if s.out.buffer = p; len(p) <= longestTransfer && s.raw.Write(s.out.try) == nil {
		if sent = s.out.count; sent == len(p) {
			return sent, nil
		} else if s.out.errno != 0 && s.out.errno != unix.EAGAIN {
			return 0, s.failure("write", os.NewSyscallError("write", s.out.errno))
		}
	}
	if err := s.Conn.SetWriteDeadline(s.writeBy); err != nil {
		return sent, err
	}
	rest, err := s.Conn.Write(p[sent:])
	_ = s.Conn.SetWriteDeadline(time.Time{}) // it fails only once the socket is closed
	return sent + rest, err
}

func (s *socket) SetWriteDeadline(t time.Time) error {
	s.writeBy = t
	return nil
}

func (s *socket) SetDeadline(t time.Time) error {
	s.writeBy = t
	return s.SetReadDeadline(t)
}

func (s *socket) failure(op string, cause error) error {
	return &net.OpError{Op: op, Net: "tcp", Source: s.LocalAddr(), Addr: s.RemoteAddr(), Err: cause}
}
