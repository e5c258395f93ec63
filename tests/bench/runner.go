package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/isis-go/toolkit/tests/bench/workload"
)

const warmUp = 500 * time.Millisecond

type runner struct {
	dir     string
	measure time.Duration
	profile string
}

// child is a member's process.
type child struct {
	*exec.Cmd
	tell *json.Encoder
	hear *json.Decoder
}

// run measures one case once, and checks that the members agree. Written is then the bytes on the wire, as a multiple
// of one copy to each other member.
func (r *runner) run(ctx context.Context, c benchCase) (workload.Result, error) {
	if c.system == "corosync" {
		return r.corosync(ctx, c)
	}
	ctx, cancel := context.WithTimeout(ctx, r.measure+3*time.Minute)
	var started []*exec.Cmd
	defer func() {
		cancel()
		for _, cmd := range started {
			_ = cmd.Wait() // killed
		}
	}()
	members, err := r.start(ctx, c, &started)
	if err != nil {
		return workload.Result{}, err
	}
	seen, total, err := r.converse(c, members)
	if err != nil {
		return workload.Result{}, err
	}

	result := seen[0]
	result.Written = 0
	for i, s := range seen {
		if s.Delivered != total || s.Hash != seen[0].Hash {
			return result, fmt.Errorf("member %d delivered %d of %d, in order %x and not %x", i, s.Delivered, total, s.Hash, seen[0].Hash)
		}
		result.Written += s.Written / float64(max(total, 1)*int64(c.size*(c.members-1)))
		result.PeakRSS, result.CPU = max(result.PeakRSS, s.PeakRSS), max(result.CPU, s.CPU)
	}
	return result, nil
}

func (r *runner) converse(c benchCase, members []child) (seen []workload.Result, total int64, err error) {
	each := func(do func(m child) error) {
		for i := 0; i < len(members) && err == nil; i++ {
			if err = do(members[i]); err != nil {
				err = fmt.Errorf("member %d: %w", i, err)
			}
		}
	}
	each(func(m child) error { return m.hear.Decode(new(string)) })
	each(func(m child) error { return m.tell.Encode(0) })
	if last := len(members) - 1; c.kill && err == nil {
		time.Sleep(warmUp + r.measure/2)
		err = members[last].Process.Kill()
		members = members[:last]
	}
	each(func(m child) error {
		var sent int64
		defer func() { total += sent }()
		return m.hear.Decode(&sent)
	})
	each(func(m child) error { return m.tell.Encode(total) })
	each(func(m child) error {
		seen = append(seen, workload.Result{})
		return m.hear.Decode(&seen[len(seen)-1])
	})
	return seen, total, err
}

func (r *runner) start(ctx context.Context, c benchCase, started *[]*exec.Cmd) (members []child, err error) {
	spec := workload.Spec{
		System: c.system, Variant: c.variant, Mode: c.mode, Size: c.size, Senders: c.senders, Goroutines: c.goroutines,
		Rate: c.rate, Ordered: c.ordered(), TLS: c.tls, Warm: warmUp, Measure: r.measure, Profile: r.profile,
	}
	if spec.Addrs, err = freeAddrs(c.members); err != nil {
		return nil, err
	}
	program, err := os.Executable()
	if c.system == "hashicorp" {
		program, err = r.build(ctx, "hashicorp", "hashicorp", ".")
	}
	if err != nil {
		return nil, err
	}
	for spec.Self = range c.members {
		if c.system == "isisd" {
			if spec.Socket, err = r.startDaemon(ctx, spec, started); err != nil {
				return nil, err
			}
		}
		m, err := startMember(ctx, program, spec)
		if err != nil {
			return nil, err
		}
		members, *started, spec.Profile = append(members, m), append(*started, m.Cmd), ""
	}
	return members, nil
}

func startMember(ctx context.Context, program string, spec workload.Spec) (child, error) {
	arg, err := json.Marshal(spec)
	if err != nil {
		return child{}, err
	}
	cmd := exec.CommandContext(ctx, program, "member", string(arg))
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	if err != nil {
		return child{}, err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return child{}, err
	}
	return child{cmd, json.NewEncoder(in), json.NewDecoder(out)}, cmd.Start()
}

func (r *runner) startDaemon(ctx context.Context, spec workload.Spec, started *[]*exec.Cmd) (socket string, err error) {
	program, err := r.build(ctx, "isisd", "../..", "./cmd/isisd")
	if err != nil {
		return "", err
	}
	socket = filepath.Join(r.dir, fmt.Sprint(len(*started), "-", rand.Uint32(), ".sock"))
	cmd := exec.CommandContext(ctx, program, "--name", fmt.Sprint("m", spec.Self), "--listen", spec.Addrs[spec.Self],
		"--seeds", strings.Join(spec.Addrs, ","), "--expect", strconv.Itoa(len(spec.Addrs)), "--socket", socket)
	if err := cmd.Start(); err != nil {
		return "", err
	}
	*started = append(*started, cmd)
	for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
		if c, err := net.Dial("unix", socket); err == nil {
			return socket, c.Close()
		}
	}
	return "", fmt.Errorf("isisd opened no socket: %w", ctx.Err())
}

// build compiles a program of another module, once.
func (r *runner) build(ctx context.Context, name, module, pkg string) (string, error) {
	program := filepath.Join(r.dir, name)
	if _, err := os.Stat(program); err == nil {
		return program, nil
	}
	if out, err := exec.CommandContext(ctx, "go", "build", "-C", module, "-o", program, pkg).CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s (run this command from tests/bench): %w\n%s", name, err, out)
	}
	return program, nil
}

func (r *runner) corosync(ctx context.Context, c benchCase) (workload.Result, error) {
	mode := "throughput"
	if c.mode == workload.Latency {
		mode = "latency"
	}
	cmd := exec.CommandContext(ctx, "corosync/run", mode, strconv.Itoa(c.size), fmt.Sprint(r.measure.Seconds()))
	cmd.Stderr = os.Stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) } // so that it removes its namespaces
	out, err := cmd.Output()
	if err != nil {
		return workload.Result{}, err
	}
	var figures map[string]float64
	err = json.Unmarshal(out, &figures)
	return workload.Result{
		PerSecond: figures["deliveries_per_second"],
		P50:       time.Duration(figures["p50_us"] * 1e3), P99: time.Duration(figures["p99_us"] * 1e3),
	}, err
}

// freeAddrs picks ports below those that the kernel gives to outgoing connections.
func freeAddrs(n int) (addrs []string, err error) {
	for port := 12000 + rand.IntN(16000); len(addrs) < n; port++ {
		l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		if err == nil {
			addrs, err = append(addrs, l.Addr().String()), l.Close()
		}
		if port > 32000 {
			return nil, fmt.Errorf("no free ports: %w", err)
		}
	}
	return addrs, nil
}
