package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/isis-go/toolkit/isis"
)

// options is the flags of serve.
type options struct {
	config                isis.Config
	http, socket, dataDir string
	copies                int // 0 without the flag
	lost                  []string
}

func (o *options) parse(flags *flag.FlagSet, args []string) error {
	flags.StringVar(&o.http, "http", "127.0.0.1:8080", "`address` of the HTTP API")
	flags.StringVar(&o.dataDir, "data-dir", "", "keep the queues in this `directory`, so that they survive the loss of every replica")
	flags.Func("copies", "keep this `number` of copies, and serve with any majority of them; needs --data-dir",
		func(number string) (err error) {
			if o.copies, err = strconv.Atoi(number); err != nil || o.copies < 1 {
				return errors.New("give the number of replicas, such as 3")
			}
			return nil
		})
	flags.StringVar(&o.socket, "socket", "", "attach to the isisd at this `path`, and run no site in this process")
	flags.StringVar(&o.config.Name, "name", "", "the site's `name`, unique in the cluster")
	flags.StringVar(&o.config.Listen, "listen", "", "`address` for other replicas; beyond loopback, use isisd and --socket")
	flags.IntVar(&o.config.Expect, "expect", 0, "how many `sites` found the cluster; more than half of them all")
	flags.Func("seeds", "`addresses` of other replicas, with commas", func(list string) error {
		o.config.Seeds = append(o.config.Seeds, list)
		return nil
	})
	flags.Func("lost", "recover without the copies with these `IDs`, with commas, and give up what they alone hold", func(list string) error {
		for id := range strings.SplitSeq(list, ",") {
			if id = strings.TrimSpace(id); id == "" {
				return errors.New("an ID is empty; a waiting replica's log names them")
			}
			o.lost = append(o.lost, id)
		}
		return nil
	})

	var complaint bytes.Buffer
	flags.SetOutput(&complaint)
	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		fmt.Print(complaint.String())
		return err
	case err != nil:
		return fmt.Errorf("%w\n%w", err, errUsage)
	case flags.NArg() > 0:
		return fmt.Errorf("serve takes only flags, and not %q\n%w", flags.Arg(0), errUsage)
	case o.copies > 0 && o.dataDir == "":
		return fmt.Errorf("--copies needs --data-dir\n%w", errUsage)
	case o.lost != nil && o.dataDir == "":
		return fmt.Errorf("--lost needs --data-dir\n%w", errUsage)
	}
	if o.dataDir != "" {
		o.config.DataDir = filepath.Join(o.dataDir, "site")
		// A site's directory is tied to its name. The default name includes the port, which without --listen is a new
		// one at each start, so the directory would be refused the second time.
		if o.config.Name == "" && o.config.Listen == "" && o.config.Seeds == nil {
			o.config.Name = "queue"
		}
	}
	return nil
}

func newLogger(quiet bool) *zap.Logger {
	level := zap.InfoLevel
	if quiet {
		level = zap.ErrorLevel
	}
	return zap.New(zapcore.NewCore(zapcore.NewConsoleEncoder(zap.NewDevelopmentEncoderConfig()), zapcore.Lock(os.Stderr), level))
}
