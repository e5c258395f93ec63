package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/bench/workload"
)

const warmUp = 500 * time.Millisecond

type runner struct {
	dir     string
	measure time.Duration
	profile string
	gogc    int
}

// command makes every measured Go program, a peer or a daemon too, with the same settings of the garbage collector,
// whatever the benchmark's own environment says. An isisd that finds them set does not tune itself.
func (r *runner) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Env = append(os.Environ(), fmt.Sprint("GOGC=", r.gogc), "GOMEMLIMIT=off")
	return cmd
}

// hear decodes a member's next line.
func hear(ctx context.Context, member *procs.Child, into any) error {
	line, err := member.Await(ctx, "")
	if err != nil {
		return err
	}
	return json.Unmarshal([]byte(line), into)
}

// run measures one case once, and checks that the members agree. Written is then the bytes on the wire, as a multiple
// of one copy to each other member.
func (r *runner) run(ctx context.Context, c benchCase) (workload.Result, error) {
	if c.system == "corosync" {
		return r.corosync(ctx, c)
	}
	ctx, cancel := context.WithTimeout(ctx, r.measure+3*time.Minute)
	var started []*procs.Child
	defer func() {
		cancel()
		for _, child := range started {
			child.Kill()
		}
	}()
	members, err := r.start(ctx, c, &started)
	if err != nil {
		return workload.Result{}, err
	}
	seen, total, err := r.converse(ctx, c, members)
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

func (r *runner) converse(
	ctx context.Context, c benchCase, members []*procs.Child,
) (seen []workload.Result, total int64, err error) {
	each := func(do func(m *procs.Child) error) {
		for i := 0; i < len(members) && err == nil; i++ {
			if err = do(members[i]); err != nil {
				err = fmt.Errorf("member %d: %w", i, err)
			}
		}
	}
	each(func(m *procs.Child) error { return hear(ctx, m, new(string)) })
	each(func(m *procs.Child) error { return m.Tell("0") })
	if last := len(members) - 1; c.kill && err == nil {
		time.Sleep(warmUp + r.measure/2)
		err = members[last].Signal(os.Kill)
		members = members[:last]
	}
	each(func(m *procs.Child) error {
		var sent int64
		defer func() { total += sent }()
		return hear(ctx, m, &sent)
	})
	each(func(m *procs.Child) error { return m.Tell(fmt.Sprint(total)) })
	each(func(m *procs.Child) error {
		seen = append(seen, workload.Result{})
		return hear(ctx, m, &seen[len(seen)-1])
	})
	return seen, total, err
}

func (r *runner) start(ctx context.Context, c benchCase, started *[]*procs.Child) ([]*procs.Child, error) {
	var members []*procs.Child
	var err error
	spec := workload.Spec{
		System: c.system, Variant: c.variant, Mode: c.mode, Size: c.size, Senders: c.senders, Goroutines: c.goroutines,
		Rate: c.rate, Ordered: c.ordered(), TLS: c.tls, Warm: warmUp, Measure: r.measure, Profile: r.profile,
	}
	if spec.Addrs, err = procs.FreeAddrs(c.members); err != nil {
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
		m, err := r.startMember(program, spec)
		if err != nil {
			return nil, err
		}
		members, *started, spec.Profile = append(members, m), append(*started, m), ""
	}
	return members, nil
}

func (r *runner) startMember(program string, spec workload.Spec) (*procs.Child, error) {
	arg, err := json.Marshal(spec)
	if err != nil {
		return nil, err
	}
	cmd := r.command(program, "member", string(arg))
	cmd.Stderr = os.Stderr
	return procs.StartCommand("the member", cmd)
}

func (r *runner) startDaemon(ctx context.Context, spec workload.Spec, started *[]*procs.Child) (string, error) {
	program, err := r.build(ctx, "isisd", "../..", "./cmd/isisd")
	if err != nil {
		return "", err
	}
	socket := filepath.Join(r.dir, fmt.Sprint(len(*started), "-", rand.Uint32(), ".sock"))
	cmd := r.command(program, "--name", fmt.Sprint("m", spec.Self), "--listen", spec.Addrs[spec.Self],
		"--seeds", strings.Join(spec.Addrs, ","), "--expect", strconv.Itoa(len(spec.Addrs)), "--socket", socket)
	daemon, err := procs.StartCommand("isisd", cmd)
	if err != nil {
		return "", err
	}
	*started = append(*started, daemon)
	_, err = daemon.Find(ctx, "isisd is running")
	return socket, err
}

// build compiles a program of another module, once.
func (r *runner) build(ctx context.Context, name, module, pkg string) (string, error) {
	program := filepath.Join(r.dir, name)
	if _, err := os.Stat(program); err == nil {
		return program, nil
	}
	if err := procs.Build(ctx, module, pkg, program); err != nil {
		return "", fmt.Errorf("run this command from tests/bench: %w", err)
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
